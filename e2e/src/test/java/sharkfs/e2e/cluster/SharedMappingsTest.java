package sharkfs.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

/** In format 2, with the cases in which the format plays no part. */
class SharedMappingsTest extends SharedMappingsTestBase {
  @Override
  int format() {
    return 2;
  }

  @Test
  void otherLockFilesWithSuchNamesAreSharedAsUsual() {
    nodes.run(
        """
        for name in 'job-lock', 'job-shm':
            make(name, 0)
            held = [open(f'{d}/{name}') for d in (A, B)]
            for f in held: fcntl.lockf(f, fcntl.LOCK_SH | fcntl.LOCK_NB, 1, 0)
        """);
  }

  @Test
  void aLockIsFreeHereOnceItsLastCloseHasReturned() {
    nodes.run(
        """
        make('closed', 0)
        whole = struct.pack('hhqqi4x', fcntl.F_WRLCK, 0, 0, 0, 0)
        other = open(A + '/closed', 'r+')
        for _ in range(25):
            with open(A + '/closed', 'r+') as f: fcntl.fcntl(f, fcntl.F_OFD_SETLKW, whole)
            assert struct.unpack_from('h', fcntl.fcntl(other, fcntl.F_OFD_GETLK, whole))[0] == fcntl.F_UNLCK
            with open(A + '/closed', 'r+') as f: fcntl.flock(f, fcntl.LOCK_EX); f.write('x')
            fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)
            fcntl.flock(other, fcntl.LOCK_UN)
        """);
  }

  /** The kernel keeps the process's list of mappings locked while it closes the file. */
  @Test
  void anExecGivesUpALock() {
    assertThat(
            nodes.run(
                """
                make('execed', 0)
                fcntl.lockf(os.open(A + '/execed', os.O_RDWR | os.O_CLOEXEC), fcntl.LOCK_EX)
                os.execvp('echo', ['echo', 'done'])
                """))
        .isEqualTo("done\n");
  }

  @Test
  void aTimeThatIsSetAfterStoresIntoAMappingStays() {
    String program =
        """
        with open(sys.argv[3] + '/timed', 'w+b') as f:
            f.truncate(8192)
            with mmap.mmap(f.fileno(), 0) as m:
                m[:4] = b'data'
                os.utime(f.fileno(), (10**9, 10**9))
            os.fsync(f)
            print(int(os.fstat(f.fileno()).st_mtime), f.read(4))
        """;

    assertThat(nodes.run(program, nodes.one.dir)).isEqualTo("1000000000 b'data'\n");
    assertThat(nodes.run(program, sandbox.node().mount().dir)).isEqualTo("1000000000 b'data'\n");
  }
}
