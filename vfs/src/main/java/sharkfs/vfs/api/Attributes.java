package sharkfs.vfs.api;

import java.time.Instant;

/**
 * What {@code stat} reports.
 *
 * @param kernelId how the driver names the file in later calls
 * @param blocks in units of 512 bytes
 * @param cacheable whether they hold until they are invalidated
 * @param nameCacheable the same for the name that led to them
 * @param generation changes if the inode has come back after the kernel was told of its deletion
 */
public record Attributes(
    long kernelId,
    long inode,
    int mode,
    int links,
    int uid,
    int gid,
    int device,
    long size,
    long blocks,
    Instant atime,
    Instant mtime,
    Instant ctime,
    boolean cacheable,
    boolean nameCacheable,
    long generation) {
  public Attributes as(long otherInode, long otherGeneration) {
    return with(otherInode, nameCacheable, otherGeneration);
  }

  public Attributes withNameCacheable(boolean name) {
    return name == nameCacheable ? this : with(inode, name, generation);
  }

  private Attributes with(long otherInode, boolean name, long otherGeneration) {
    return new Attributes(
        kernelId,
        otherInode,
        mode,
        links,
        uid,
        gid,
        device,
        size,
        blocks,
        atime,
        mtime,
        ctime,
        cacheable,
        name,
        otherGeneration);
  }
}
