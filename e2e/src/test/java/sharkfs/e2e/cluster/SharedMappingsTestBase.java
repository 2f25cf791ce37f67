package sharkfs.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import sharkfs.e2e.harness.Sandbox;

/** Shared mappings on two nodes, and the locks that programs use with them. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
abstract class SharedMappingsTestBase {
  @RegisterExtension final Sandbox sandbox = Sandbox.perClass();

  TwoNodePrograms nodes;

  abstract int format();

  @BeforeAll
  void start() {
    nodes = new TwoNodePrograms(sandbox, format());
  }

  @AfterEach
  void noCallFailed() {
    assertThat(nodes.one.log() + nodes.two.log()).doesNotContain("SEVERE", "slow to drop");
  }

  @Test
  void rowsThatShareAPageAllSurvive() {
    nodes.run(
        """
        ROW = 1500
        make('rows', 12 * ROW)
        files = [mapped(d + '/rows') for d in (A, B)]
        rows = [bytes([i + 1]) * ROW for i in range(12)]
        for i, row in enumerate(rows):
            fd, m = files[i % 2]
            if i % 3 == 2: os.pwrite(fd, row, i * ROW)
            else: m[i * ROW:(i + 1) * ROW] = row
        for fd, m in files: m.flush(); m.close(); os.close(fd)
        for d in A, B: assert read(d + '/rows') == b''.join(rows)
        """);
  }

  /** Each node must write its pages back to drop them, while the other waits to do the same. */
  @Test
  void bothNodesCanHaveManyChangedPages() {
    nodes.run(
        """
        ROW, ROWS = 10000, 100
        make('array', ROW * ROWS)
        rows = [bytes([i + 1]) * ROW for i in range(ROWS)]
        def fill(d, first):
            fd, m = mapped(d + '/array')
            fcntl.flock(fd, fcntl.LOCK_SH)
            for i in range(first, ROWS, 2): m[i * ROW:(i + 1) * ROW] = rows[i]
            filled.wait(100); fcntl.flock(fd, fcntl.LOCK_UN); filled.wait(100); m.flush()
            assert m[:] == b''.join(rows)
        filled = multiprocessing.get_context('fork').Barrier(2)
        together((fill, A, 0), (fill, B, 1))
        """);
  }

  /** A slot is written once, so nothing can make up for a write that was lost. */
  @Test
  void processesThatFillInterleavedSlotsAtOnceLoseNone() {
    nodes.run(
        """
        SLOTS = int(sys.argv[3])
        make('slots', 8 * SLOTS)
        def fill(d, first):
            chance = random.Random(first)
            fd, m = mapped(d + '/slots')
            for slot in range(first, SLOTS, 4):
                value, way = struct.pack('q', -1 - slot), chance.random()
                if way < 0.3: os.pwrite(fd, value, 8 * slot)
                else: m[8 * slot:8 * slot + 8] = value
                if way > 0.95: m.flush()
                time.sleep(chance.random() / 500)
            m.flush()
        together(*[(fill, d, i) for i, d in enumerate((A, B, A, B))])
        for d in A, B:
            found = struct.unpack(f'{SLOTS}q', read(d + '/slots'))
            lost = [slot for slot, value in enumerate(found) if value != -1 - slot]
            assert not lost, (d, lost)
        """,
        Integer.getInteger("mappings.slots", 200));
  }

  @Test
  void aMappedPageDoesNotUndoWhatAnotherNodeAddsToTheFile() {
    nodes.run(
        """
        make('growing', 100)
        fd, m = mapped(A + '/growing')
        with open(B + '/growing', 'ab') as f: f.write(b'b' * 100); f.flush(); os.fsync(f)
        fcntl.flock(fd, fcntl.LOCK_SH)
        m[:3] = b'aaa'
        os.pwrite(fd, b'end', 300)
        m.flush()
        for d in A, B:
            assert read(d + '/growing') == b'aaa' + bytes(97) + b'b' * 100 + bytes(100) + b'end'
        """);
  }

  @Test
  void aMappedPageDoesNotUndoAnotherNodesTruncation() {
    nodes.run(
        """
        make('shrinking', 10000)
        fd, m = mapped(A + '/shrinking')
        m[0] = m[5000] = 1
        with open(B + '/shrinking', 'r+b') as f: f.truncate(10); os.fsync(f)
        m.flush()
        for d in A, B: assert read(d + '/shrinking') == b'\\1' + bytes(9)
        """);
  }

  @Test
  void msyncShowsWhatAnotherNodeHasNotCommitted() {
    nodes.run(
        """
        make('synced', 4096)
        _, m = mapped(A + '/synced')
        writer = os.open(B + '/synced', os.O_WRONLY)
        for turn in range(1, 6):
            assert m[7] == turn - 1
            os.pwrite(writer, bytes([turn]), 7)
            m.flush()
        """);
  }

  @ParameterizedTest
  @ValueSource(strings = {"flock", "fcntl", "close", "close-fcntl", "close-inherited", "same-file"})
  void jobsTakeTurnsAtAMappedCounterWithoutMsync(String way) {
    nodes.run(
        """
        way, TURNS = sys.argv[3], 8
        counter = 'counter-' + way
        guard = counter if way == 'same-file' else 'guard-' + way
        for name in {counter, guard}: make(name, 8)
        lock = fcntl.lockf if 'fcntl' in way else fcntl.flock
        def count(d):
            _, m = mapped(f'{d}/{counter}')
            for _ in range(TURNS):
                fd = os.open(f'{d}/{guard}', os.O_RDWR)
                if 'inherited' in way: subprocess.run(['flock', str(fd)], pass_fds=[fd], check=True)
                else: lock(fd, fcntl.LOCK_EX)
                m[:] = struct.pack('q', struct.unpack('q', m)[0] + 1)
                if 'close' not in way: lock(fd, fcntl.LOCK_UN)
                os.close(fd)
            done.wait(100)
        done = multiprocessing.get_context('fork').Barrier(3)
        together((count, A), (count, B), (count, A))
        assert struct.unpack('q', read(f'{B}/{counter}'))[0] == 3 * TURNS
        """,
        way);
  }

  @Test
  void anUnlockWritesBackAMappingThatHasBeenMadeReadOnly() {
    nodes.run(
        """
        make('sealed', 8); make('seal', 0)
        _, m = mapped(A + '/sealed')
        with open(A + '/seal') as guard:
            fcntl.flock(guard, fcntl.LOCK_EX)
            m[0] = 7
            start = ctypes.c_void_p(ctypes.addressof(ctypes.c_char.from_buffer(m)))
            assert ctypes.CDLL(None).mprotect(start, ctypes.c_size_t(8), mmap.PROT_READ) == 0
            fcntl.flock(guard, fcntl.LOCK_UN)
        assert read(B + '/sealed')[0] == 7
        """);
  }

  @Test
  void theHolderOfALockSeesWhatTheLastOneDidToOtherFiles() {
    nodes.run(
        """
        make('turn', 0)
        for turn in range(30):
            d = (A, B)[turn % 2]
            with open(d + '/turn') as guard:
                fcntl.flock(guard, fcntl.LOCK_EX)
                if turn:
                    assert open(d + '/last').read() == str(turn - 1)
                    os.rename(f'{d}/token{turn - 1}', f'{d}/token{turn}')
                else: open(d + '/token0', 'w').close()
                assert not os.path.exists(f'{d}/token{turn + 1}')
                with open(d + '/last', 'w') as f: f.write(str(turn))
        """);
  }

  @Test
  void aWalDatabaseIsForOneNodeAfterTheOther() {
    nodes.run(
        """
        def connect(d):
            db = sqlite3.connect(d + '/wal.db', timeout=60, isolation_level=None)
            db.execute('pragma synchronous=off')
            return db
        def insert(db):
            for _ in range(50): db.execute('insert into t values(randomblob(500))')
        fork = multiprocessing.get_context('fork')
        opened, trying = fork.Event(), fork.Event()
        def first():
            db = connect(A)
            db.execute('pragma journal_mode=wal'); db.execute('create table t(pad)')
            opened.set(); assert trying.wait(100)
            time.sleep(0.3); insert(db); db.close()
        def second():
            assert opened.wait(100)
            read(B + '/wal.db')
            with open(B + '/wal.db-shm', 'r+b') as index:
                query = struct.pack('hhqqi4x', fcntl.F_RDLCK, 0, 123, 1, 0)
                assert struct.unpack_from('h', fcntl.fcntl(index, fcntl.F_GETLK, query))[0] == fcntl.F_WRLCK
            trying.set()
            db = connect(B)
            assert db.execute('select count(*) from t').fetchone() == (50,)
            insert(db); db.close()
        together((first,), (second,))
        db = connect(A)
        assert db.execute('pragma integrity_check').fetchone() == ('ok',)
        assert db.execute('select count(*) from t').fetchone() == (100,)
        """);

    assertThat(nodes.two.log()).contains("wal.db-shm: another node has this database open");
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void anLmdbDatabaseIsForOneNodeAfterTheOther(boolean ownDirectory) {
    nodes.run(
        """
        lmdb, NO_DIRECTORY = ctypes.CDLL('liblmdb.so.0'), 0x4000
        name, flags = ('/lmdb', 0) if sys.argv[3] == 'true' else ('/plain.mdb', NO_DIRECTORY)
        if not flags: os.mkdir(A + name)
        class Value(ctypes.Structure): _fields_ = ('size', ctypes.c_size_t), ('data', ctypes.c_char_p)
        def attach(d):
            read(d + '/guard')
            env = ctypes.c_void_p(); lmdb.mdb_env_create(ctypes.byref(env))
            return env, lmdb.mdb_env_open(env, (d + name).encode(), flags, 0o644)
        def put(env, key, present):
            txn, table, found = ctypes.c_void_p(), ctypes.c_uint(), Value()
            assert lmdb.mdb_txn_begin(env, None, 0, ctypes.byref(txn)) == 0
            assert lmdb.mdb_dbi_open(txn, None, 0, ctypes.byref(table)) == 0
            for old in present:
                assert lmdb.mdb_get(txn, table, ctypes.byref(Value(1, old)), ctypes.byref(found)) == 0
            pair = ctypes.byref(Value(1, key))
            assert lmdb.mdb_put(txn, table, pair, pair, 0) == 0 == lmdb.mdb_txn_commit(txn)
        def visit(d, key, present):
            env, status = attach(d)
            assert status == 0, status
            put(env, key, present); lmdb.mdb_env_close(env)
        def refused(d): assert attach(d)[1] == errno.ENOLCK
        make('guard', 0)
        env, status = attach(A)
        assert status == 0, status
        put(env, b'a', [])
        together((refused, B), (visit, A, b'b', [b'a']))
        lmdb.mdb_env_close(env)
        visit(B, b'c', [b'a', b'b'])
        visit(A, b'd', [b'a', b'b', b'c'])
        """,
        ownDirectory);

    assertThat(nodes.two.log())
        .contains((ownDirectory ? "lmdb/lock.mdb" : "plain.mdb-lock") + ": another node has");
  }
}
