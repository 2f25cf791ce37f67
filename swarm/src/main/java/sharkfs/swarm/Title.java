package sharkfs.swarm;

/**
 * The file that a segment is being read as part of.
 *
 * @param id is the same on all nodes, and gives nothing of the file away
 */
public record Title(long id, long bytes) {
  /** For pages, and for files of one segment. */
  public static final Title NONE = new Title(0, 0);
}
