package sharkfs.e2e.command;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.extension.RegisterExtension;
import sharkfs.e2e.harness.Cluster;
import sharkfs.e2e.harness.Node;
import sharkfs.e2e.harness.Sandbox;
import sharkfs.e2e.harness.Shell;

/**
 * Snapshots and collection on a served volume, with two nodes that write and one that only reads.
 */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class SnapshotsAndGcTest {
  @RegisterExtension static final Sandbox SANDBOX = Sandbox.perClass();

  private Cluster cluster;
  private Node one;
  private Node other;
  private Node reader;

  @BeforeAll
  void mount() {
    cluster = new Cluster(SANDBOX, "-Dshark.patience=8");
    one = cluster.join("--no-peers");
    other = cluster.join("--no-peers");
    reader = cluster.node().mount("--no-peers", cluster.invite("--read-only"));
  }

  @BeforeEach
  void empty() {
    for (String name : snapshots()) {
      one.shark("snapshot", "rm", one.dir, name).ok();
    }
    one.script("rm -rf ./*");
  }

  @Test
  void aSnapshotCanBeBrowsedAndRunButIsReadOnlyAndUnlisted() {
    one.script(
        "mkdir d; cp /bin/echo d; echo old > d/text; ln -s d/text link; setfattr -n user.a -v b"
            + " d/text");
    other.script("test ! -e '.snapshots/first one'; ls .snapshots");
    one.shark("snapshot", "create", one.dir, "first one").ok();
    one.script("echo new > d/text; rm d/echo; mkdir e");
    other.syncDirectly();
    assertThat(
            other.script(
                """
                ls -A; find . | wc -l; ls .snapshots
                cd '.snapshots/first one'; d/echo ran; cat link; getfattr --only-values -n user.a d/text; echo
                find . | sort | xargs; (cd d; cd -P ../..; basename "$PWD"); flock d/text true
                cmp -s d/text ../../d/text || { test $? = 1; echo differs; }
                for change in 'touch new' 'rm link' 'echo >> d/text' 'chmod 0 d' 'mv d e' 'rmdir ../../.snapshots' 'mkdir ../new'; do
                  (eval "$change") 2>&1 | grep -q Read-only || test "${PIPESTATUS[1]}" = 0
                done
                cp d/text ../../back; cat ../../back
                """))
        .isEqualTo(
"""
d
e
link
5
first one
ran
old
b
. ./d ./d/echo ./d/text ./link
.snapshots
differs
old
""");
    assertThat(one.shark("diff", one.dir, "first one").ok())
        .isEqualTo("added      back\nremoved    d/echo\nmodified   d/text\nadded      e/\n");
    one.shark("snapshot", "create", one.dir, "first one").failsWith(1, "already");
    one.shark("snapshot", "create", one.dir, "a/b").failsWith(2, "slash");
    one.shark("diff", one.dir, "none").failsWith(1, "no snapshot named 'none'");
    reader.shark("snapshot", "create", reader.dir, "mine").failsWith(1, "Read-only");
    one.shark("snapshot", "rm", one.dir, "first one").ok();
    other.syncDirectly();
    assertThat(other.script("ls .snapshots; test ! -e '.snapshots/first one'")).isEmpty();
  }

  @Test
  void aRestoreReachesEveryNodeAndCanBeUndone() {
    one.script(
        "mkdir -p d/deep; head -c 300000 /dev/urandom > d/deep/big; echo old > text; echo kept >"
            + " held");
    one.shark("snapshot", "create", one.dir, "good").ok();
    one.shark("snapshot", "restore", one.dir.resolve("d"), "good").failsWith(2, "whole volume");
    // The shell sits in a deleted directory, and holds a deleted file, which keeps its bytes, and
    // one that the restore rewrites, which it follows.
    assertThat(
            other.script(
                """
                echo new > text; echo extra > extra; sync text extra; exec 3< held 4< text
                cd d/deep; exec 5< .; rm -r "$0/d" "$0/held"
                (cd /; SHARK_HOME=$1 "$2/bin/shark" snapshot restore "$3" good 3<&- 4<&- 5<&- > /dev/null; SHARK_HOME=$4 "$2/bin/shark" sync "$0")
                cat <&3; cat <&4
                cd "$0"; diff -r . .snapshots/good; touch d/deep/new; echo more >> held; stat -c %h held; cat held
                """,
                one.home, Node.DIST, one.dir, other.home))
        .isEqualTo("kept\nold\n1\nkept\nmore\n");
    String undo = snapshots().get(1);
    assertThat(undo).startsWith("before-restore-");
    other.shark("snapshot", "restore", "--no-undo", other.dir, undo).ok();
    reader.syncDirectly();
    assertThat(reader.script("ls; cat text")).isEqualTo("extra\ntext\nnew\n");
  }

  @Test
  void aCopyMovesNoDataAndAnOpenFileOutlivesItsCollection() {
    String sum = one.script("head -c 30000000 /dev/urandom > big; sync big; md5sum < big");
    JsonObject before = other.status();
    other.script("cp big copy; sync copy");
    JsonObject after = other.status();
    for (String counter : List.of("bytes_from_origin", "bytes_uploaded")) {
      assertThat(after.get(counter).getAsLong() - before.get(counter).getAsLong())
          .isLessThan(300_000);
    }
    reader.syncDirectly();
    assertThat(
            reader.script(
                """
                exec 3< copy; rm "$3/big" "$3/copy"
                SHARK_HOME=$1 "$2/bin/shark" gc --grace 0s "$3" 3<&- > /dev/null
                md5sum <&3
                """,
                one.home,
                Node.DIST,
                one.dir))
        .isEqualTo(sum);
    assertThat(
            one.shark("gc", "--json", "-n", "--grace=0s", one.dir)
                .json()
                .get("bytes_freed")
                .getAsLong())
        .isGreaterThan(29_000_000);
    assertThat(stored()).isGreaterThan(30_000_000);
    Shell.eventually(
        "the space is back",
        () -> one.shark("gc", "--grace=0s", one.dir).status() == 0 && stored() < 100_000);
  }

  @Test
  void aNodeThatOnlyLookedAtADeletedFileDoesNotKeepItsSpace() {
    // Its directory has just changed, so the other node's kernel gets a name that has expired.
    other.script(
        """
        ls; head -c 3000000 /dev/urandom > "$1/big"; sync "$1/big"; touch "$1/more"
        stat big; rm "$1/big"
        """,
        one.dir);
    Shell.eventually(
        "the space is back",
        () -> one.shark("gc", "--grace=0s", one.dir).status() == 0 && stored() < 100_000);
  }

  @Test
  void theHeadMakesSnapshotsAndCollectsOnItsSchedule() {
    one.script("head -c 5000000 /dev/urandom > precious; sync precious");
    one.shark("policy", "--snapshot-every=1s").ok();
    Shell.eventually("there is a snapshot", () -> !one.script("ls .snapshots").isEmpty());
    String first = snapshots().get(0);
    one.script("rm precious; test -s .snapshots/$1/precious", first);
    Shell.eventually("there is another", () -> one.script("ls .snapshots").lines().count() > 1);
    assertThat(stored()).isGreaterThan(5_000_000);
    one.shark("policy", "--keep-all=0s", "--keep-daily=0s", "--gc-every=1s", "--gc-grace=0s").ok();
    Shell.eventually("the space is back", () -> stored() < 100_000);
    assertThat(one.shark("policy", "--snapshot-every=0s", "--gc-every=0s").ok())
        .contains("never", "the record is from");
    assertThat(snapshots()).hasSize(1).doesNotContain(first);
  }

  @Test
  void aNodeThatSleptThroughACollectionForgetsWhatItKnew() {
    one.script("mkdir d; echo old > d/text; echo moving > before");
    one.shark("gc", "--grace=0s", one.dir).ok();
    reader.syncDirectly();
    reader.script("cat d/text before; test ! -e after");
    reader.shark("cache", "clear").ok();
    reader.signal("STOP");
    try {
      one.script("mv before after; echo newer > d/text");
      one.shark("gc", "--grace=0s", one.dir).ok();
      one.shark("gc", "--grace=0s", one.dir).ok();
    } finally {
      reader.signal("CONT");
    }
    Shell.eventually("it has caught up", () -> reader.shark("sync", reader.dir).status() == 0);
    assertThat(reader.script("ls; cat after d/text")).isEqualTo("after\nd\nmoving\nnewer\n");
    assertThat(reader.log()).contains("has been collected");
    if (Shell.attempt(SANDBOX.root(), "printf '6.16\\n%s\\n' $(uname -r) | sort -CV").status()
        == 0) {
      reader.script("test ! -e before");
    }
  }

  private List<String> snapshots() {
    return JsonParser.parseString(one.shark("snapshot", "ls", "--json").ok())
        .getAsJsonArray()
        .asList()
        .stream()
        .map(each -> each.getAsJsonObject().get("name").getAsString())
        .toList();
  }

  /** Files may go while they are counted. */
  private long stored() {
    return Shell.attempt(cluster.head.home, "find volume/packs -type f -printf '%s\\n'")
        .out()
        .lines()
        .mapToLong(Long::parseLong)
        .sum();
  }
}
