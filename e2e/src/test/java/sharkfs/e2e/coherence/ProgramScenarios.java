package sharkfs.e2e.coherence;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Real programs that share their files between two nodes. */
interface ProgramScenarios extends TwoNodeScenarios {
  @Test
  default void gitSharesAWorkingTreeAndTakesPushesFromBothAtOnce() {
    assertThat(
            script(
                """
                export GIT_CONFIG_GLOBAL=$scratch/config
                git config --global user.name test; git config --global user.email test@localhost
                git init -q --template= -b main work; git init -q --template= --bare -b main hub
                for node in "$here" "$there" "$here" "$there"; do
                  git -C "$node/work" status --porcelain
                  echo line >>"$node/work/notes"
                  git -C "$node/work" add notes; git -C "$node/work" commit -q -m more
                done
                git -C "$here/work" push -q "$here/hub" main~1:refs/heads/main & push=$!
                git -C "$there/work" push -q "$there/hub" main:refs/heads/other
                wait $push
                git -C "$there/hub" gc -q
                git -C "$here/hub" fsck --strict 2>&1
                git -C "$here/hub" rev-list --count main; git -C "$here/hub" show other:notes
                """))
        .isEqualTo("3\n" + "line\n".repeat(4));
  }

  @Test
  default void makeRebuildsWhatTheOtherNodeEditedAndNothingElse() {
    assertThat(
            script(
                """
                printf 'run: main.o value.o\\n\\t@cc -o $@ $^\\n%%.o: %%.c\\n\\t@echo $<; cc -c $<\\n' >Makefile
                echo 'int puts(const char *); extern char value[]; int main(void) { puts(value); }' >main.c
                editor=$here builder=$there
                for version in 1 2 3; do
                  echo "char value[] = \\"$version\\";" >"$editor/value.c"
                  make -s -C "$builder"
                  make -s -q -C "$editor"
                  "$editor/run"
                  last=$editor editor=$builder builder=$last
                done
                """))
        .isEqualTo("main.c\nvalue.c\n1\nvalue.c\n2\nvalue.c\n3\n");
  }

  @ParameterizedTest
  @ValueSource(strings = {"delete", "truncate", "persist", "memory", "off"})
  default void sqliteLosesNoTransaction(String journalMode) {
    assertThat(
            script(
                """
                sqlite3 db 'create table t(n unique, b)'
                add_rows() {
                  for i in $(seq 10); do
                    echo 'begin immediate; insert into t select count(*) + 1, randomblob(3000) from t; commit;'
                  done | sqlite3 -bail -cmd '.timeout 120000' -cmd 'pragma journal_mode=%s' "$1/db"
                }
                add_rows "$here" & first=$!
                add_rows "$there"
                wait $first
                for node in "$here" "$there"; do
                  sqlite3 "$node/db" 'pragma integrity_check; select count(*), max(n) from t'
                done
                """
                    .formatted(journalMode)))
        .isEqualTo((journalMode + "\n").repeat(2) + "ok\n20|20\n".repeat(2));
  }

  /** One reader is told of each flush and must then have all the rows; the other polls. */
  @Test
  default void hdf5ReadersFollowTheOneWriter() {
    assertThat(
            script(
                """
                /usr/bin/python3 - "$here/data.h5" "$there/data.h5" <<'END'
                import h5py, multiprocessing, numpy, sys, time
                ROWS, WIDTH = 30, 700

                def read(pipe, polls):
                    pipe.recv()
                    with h5py.File(sys.argv[2], "r", libver="latest", swmr=True) as file:
                        table, seen = file["table"], 0
                        pipe.send(seen)
                        while seen < ROWS:
                            time.sleep(0.005) if polls else pipe.recv()
                            table.refresh()
                            assert len(table) >= seen
                            seen = len(table)
                            assert (table[:seen] == numpy.arange(1, seen + 1)[:, None]).all()
                            if not polls:
                                pipe.send(seen)

                pipes, readers = [], []
                for polls in False, True:
                    ours, theirs = multiprocessing.Pipe()
                    readers.append(multiprocessing.Process(target=read, args=(theirs, polls), daemon=True))
                    readers[-1].start()
                    theirs.close()
                    pipes.append(ours)
                with h5py.File(sys.argv[1], "w", libver="latest") as file:
                    table = file.create_dataset("table", (0, WIDTH), "i4", maxshape=(None, WIDTH), chunks=(4, WIDTH))
                    file.swmr_mode = True
                    for pipe in pipes:
                        pipe.send("open")
                        assert pipe.recv() == 0
                    for row in range(1, ROWS + 1):
                        table.resize(row, axis=0)
                        table[row - 1] = row
                        table.flush()
                        pipes[0].send("flushed")
                        assert pipes[0].recv() == row
                    for reader in readers:
                        reader.join()
                print(*(reader.exitcode for reader in readers))
                END
                """))
        .isEqualTo("0 0\n");
  }

  /** Jobs are claimed by renaming them, and counted under a lock file. */
  @Test
  default void aQueueOfFilesRunsEveryJobOnce() {
    assertThat(
            script(
                """
                mkdir new queue claimed; echo 0 >count
                work() {
                  cd "$1"
                  until [ -e closed ] && [ -z "$(ls queue)" ]; do
                    for job in $(ls queue); do
                      if ! error=$(LC_ALL=C mv "queue/$job" "claimed/$job.$2" 2>&1); then
                        [[ $error == *'No such file'* ]] || { echo "$error" >&2; exit 1; }
                        continue
                      fi
                      cat "claimed/$job.$2" >>results
                      until (set -C; : >lock) 2>/dev/null; do sleep 0.01; done
                      read -r count <count; echo $((count + 1)) >count
                      rm lock
                    done
                    sleep 0.02
                  done
                }
                workers=()
                for node in "$here" "$there" "$here" "$there"; do work "$node" ${#workers[@]} & workers+=($!); done
                for job in $(seq 20); do echo $job >new/$job; mv new/$job queue; done
                touch closed
                for worker in "${workers[@]}"; do wait $worker; done
                sort -n "$there/results"; cat count; ls claimed | wc -l
                """))
        .isEqualTo(numbers(20) + "20\n20\n");
  }

  /** Each run is shorter than the last, which is how {@code tail} tells a truncation. */
  @Test
  default void tailFollowsALogThroughRotations() {
    assertThat(
            script(
                """
                : >job.log
                timeout 120 tail -n +1 -s 0.05 --max-unchanged-stats=1 -F "$there/job.log" >"$scratch/seen" 2>/dev/null &
                tail=$!
                trap 'kill $tail' EXIT
                run() {
                  for line in $(seq $1 $2); do echo $line; done >>job.log
                  until grep -qx $2 "$scratch/seen"; do kill -0 $tail; sleep 0.05; done
                }
                rotate() {
                  printf '"%s" {\\nrotate 5\\n%s\\n}\\n' "$here/job.log" $1 >"$scratch/rules"
                  chmod 644 "$scratch/rules"
                  /usr/sbin/logrotate -f -s "$scratch/state" "$scratch/rules"
                }
                run 1 40; rotate create
                run 41 70; rotate copytruncate
                run 71 90; : >job.log
                run 91 99
                cat "$scratch/seen" "$there"/job.log.{2,1}
                """))
        .isEqualTo(numbers(99) + numbers(70));
  }

  @Test
  default void editorsThatTakeTurnsKeepEachOthersChanges() {
    assertThat(
            script(
                """
                echo start >notes
                edit() { vim.tiny -u NONE -i NONE -es -c "set writebackup backupcopy=$2" -c "s/$/ $2/" -c wq "$1/notes"; }
                for round in 1 2 3; do
                  sed -i 's/$/ sed/' "$there/notes"
                  edit "$here" no
                  edit "$there" yes
                  sed -i 's/$/ sed/' "$here/notes"
                done
                cat notes; ls -A "$there"
                """))
        .isEqualTo("start" + " sed no yes sed".repeat(3) + "\nnotes\n");
  }

  private static String numbers(int last) {
    return IntStream.rangeClosed(1, last).mapToObj(i -> i + "\n").collect(Collectors.joining());
  }
}
