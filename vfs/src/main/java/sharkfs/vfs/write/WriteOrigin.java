package sharkfs.vfs.write;

/**
 * What a change to a file did to the kernel's cached pages.
 *
 * @param request the kernel's number for the request, which it counts up as it queues them
 * @param offset where the kernel believes that a write goes, or that a resized file ends
 */
public record WriteOrigin(Kind kind, long request, long offset) {
  /** The ways in which the kernel changes a file. */
  public enum Kind {
    CACHED,
    UNCACHED,
    WRITE_BACK,
    RESIZE
  }

  /** A hole, or a change of attributes alone. */
  public static final WriteOrigin SAME_SIZE = resize(0);

  /** A write whose bytes the kernel has put in its pages, or for which it drops the pages. */
  public static WriteOrigin cached(long request, long offset) {
    return new WriteOrigin(Kind.CACHED, request, offset);
  }

  /** A write that leaves the pages as they were. */
  public static WriteOrigin uncached(long offset) {
    return new WriteOrigin(Kind.UNCACHED, 0, offset);
  }

  /** Dirty pages of a shared mapping, whole. */
  public static WriteOrigin writeBack(long offset) {
    return new WriteOrigin(Kind.WRITE_BACK, 0, offset);
  }

  /** A truncation to this size, or an allocation up to it. */
  public static WriteOrigin resize(long end) {
    return new WriteOrigin(Kind.RESIZE, 0, end);
  }

  public boolean isUncached() {
    return kind == Kind.UNCACHED;
  }
}
