package sharkfs.backends;

/** The kinds of request that are timed and counted apart. */
enum Operation {
  GET,
  PUT,
  OTHER
}
