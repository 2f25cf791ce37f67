package sharkfs.swarm.plan;

/**
 * What a request says for itself, so that a busy source can put it in order.
 *
 * @param distant whether it comes from beyond the local cluster
 * @param ahead how many segments the asker will read before this one
 * @param segment the key of the segment that it is from
 * @param elsewhere the upload bandwidth of the other holders that the asker knows of, in bytes a
 *     second
 * @param uplink the asker's own; 0 if it does not know
 */
public record Plea(
    boolean urgent, boolean distant, int ahead, long segment, long elsewhere, long uplink) {
  /** Whether the asker's region may have no other way to the chunks. */
  boolean isGateway() {
    return distant && elsewhere == 0;
  }
}
