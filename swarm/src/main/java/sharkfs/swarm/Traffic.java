package sharkfs.swarm;

/** Bytes of chunks, by where they came from, and those that went to peers. */
public record Traffic(long fromCache, long fromPeers, long fromOrigin, long toPeers) {}
