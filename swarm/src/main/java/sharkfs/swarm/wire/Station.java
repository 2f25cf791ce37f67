package sharkfs.swarm.wire;

import sharkfs.net.Loop;

/**
 * What all of a node's connections share.
 *
 * @param port the one on which it listens
 * @param uploads whether it serves chunks there
 */
public record Station(Loop loop, Shelf shelf, Ledger ledger, int port, boolean uploads) {}
