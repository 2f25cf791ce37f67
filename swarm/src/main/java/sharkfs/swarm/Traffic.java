package sharkfs.swarm;

/** Bytes of chunks, by where they came from. */
public record Traffic(long fromCache, long fromPeers, long fromOrigin) {}
