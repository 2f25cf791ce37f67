package sharkfs.e2e.cluster;

/** The same without read leases, where pages are dropped only after another node has committed. */
class SharedMappingsInFormat1Test extends SharedMappingsTest {
  @Override
  int format() {
    return 1;
  }
}
