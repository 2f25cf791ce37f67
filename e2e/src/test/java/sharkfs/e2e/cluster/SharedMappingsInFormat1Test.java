package sharkfs.e2e.cluster;

/** Without read leases, where pages are dropped only after another node has committed. */
class SharedMappingsInFormat1Test extends SharedMappingsTestBase {
  @Override
  int format() {
    return 1;
  }
}
