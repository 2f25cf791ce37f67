package sharkfs.e2e.cluster;

import org.junit.jupiter.api.Test;

/** Without read leases, where pages are dropped only after another node has committed. */
class SharedMappingsInFormat1Test extends SharedMappingsTestBase {
  @Override
  int format() {
    return 1;
  }

  /** The call goes on after it is abandoned, so the write-backs must not queue behind it. */
  @Test
  void aProcessCanBeKilledWhileItsCallWaitsForWriteBacks() {
    nodes.run(
        """
        make('killed', 3 * 4096)
        fd, m = mapped(A + '/killed')
        m[0] = m[4096] = 1
        writer = os.open(B + '/killed', os.O_WRONLY)
        os.pwrite(writer, b'b', 8192)
        os.kill(int(sys.argv[3]), signal.SIGSTOP)
        try:
            child = os.fork()
            if child == 0: os.utime(fd, (1, 1)); os._exit(0)
            time.sleep(0.3); os.kill(child, signal.SIGKILL); time.sleep(0.8)
        finally: os.kill(int(sys.argv[3]), signal.SIGCONT)
        m.flush()
        assert read(B + '/killed')[::4096] == b'\\1\\1b'
        """,
        nodes.two.pid());
  }
}
