package sharkfs.swarm.plan;

import java.util.BitSet;

/** What a peer has of the chunks of an ask, what it is getting, and its {@link Rank} in that. */
public record Offer(BitSet has, BitSet coming, int rank) {}
