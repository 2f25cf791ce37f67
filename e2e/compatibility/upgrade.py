"""Scenarios in which a volume that a release has made is raised to the latest format."""

import signal
import socket

from nodes import Build, Lab, Node, Scratch, eventually, expect, expect_equal
from together import POPULATE, expect_populated, expect_whole, is_connected

NO_WRITE_BACK = "-Dshark.writeDelay=600"

# Its session ends after half of this.
SHORT_TIMEOUT = "-Dshark.patience=16"

LATER_FORMAT = "in a later format; upgrade Shark"


def served_volume(scratch: Scratch, old: Build, new: Build) -> None:
    """Old nodes prevent the upgrade. One that is stopped, or starts offline, is shut out."""
    lab = Lab(scratch, old)
    owner = scratch.node(new, "head")
    expect_failure(owner, ["upgrade"], "release 1", "the head")
    lab.restart_head(new)

    reader = scratch.node(old, "reader").mount("-o", "ro", lab.key)
    stopped = scratch.node(old, "stopped", f"{NO_WRITE_BACK} {SHORT_TIMEOUT}").mount(lab.key)
    current = scratch.node(new, "current").mount(lab.key)
    on_this_host = f"on {socket.gethostname()}"
    expect_failure(
        owner, ["upgrade"], *(f"{node.id()} {on_this_host}" for node in (reader, stopped))
    )
    expect_equal(current.counter("format"), 1)

    # They still count while the head is down.
    lab.head.stop()
    expect_failure(owner, ["upgrade"], reader.id(), "when the head stopped")
    lab.start_head(new)
    eventually("the nodes are back", lambda: all(map(is_connected, (reader, stopped, current))))
    reader.stop()

    stopped.script('mkdir tree; cd tree; "$1" checkpoint', POPULATE)
    stopped.shark("snapshot", "create", stopped.dir, "first")
    stopped.script('cd tree; "$1" journal', POPULATE)
    stopped.sync()
    stopped.script('cd tree; "$1" spool', POPULATE)
    expect(stopped.counter("pending_bytes") > 0, "nothing is left in the spool")
    stopped.signal(signal.SIGSTOP)
    eventually("its session has ended", lambda: lab.head.json("status")["mounts"] == 1)
    expect_equal(owner.json("upgrade")["upgraded"], True)
    expect_equal(current.counter("format"), 2)
    entries = current.counter("journal_entries")

    stopped.signal(signal.SIGCONT)
    expect_shut_out(stopped)
    expect(stopped.attempt("umount", stopped.dir).returncode != 0, "it has committed its spool")
    stopped.kill()
    expect_failure(stopped, ["mount", lab.key, stopped.dir], LATER_FORMAT)

    lab.head.stop()
    expect_failure(scratch.node(old, "head"), ["serve", "--listen=127.0.0.1:0"], LATER_FORMAT)
    stopped.mount(lab.key)
    lab.start_head(new)
    expect_shut_out(stopped)
    stopped.kill()
    eventually("the current node is back", lambda: is_connected(current))
    expect_equal(current.counter("journal_entries"), entries)

    scratch.node(new, "stopped").mount(lab.key).sync()
    current.sync()
    expect_populated(current, "tree")
    current.script("seq 60000 | cmp - .snapshots/first/tree/directory/large")
    current.shark("gc", "--grace=0s", current.dir)
    expect_whole(current)


def dead_lab(scratch: Scratch, old: Build, new: Build) -> None:
    """An old node and its head die together, so that ZooKeeper still has their sessions."""
    lab = Lab(scratch, old)
    node = scratch.node(old, "node", NO_WRITE_BACK).mount(lab.key)
    node.script("seq 50000 >spooled")
    lab.head.kill()
    node.kill()

    expect_equal(scratch.node(new, "head").json("upgrade")["upgraded"], True)
    lab.start_head(new)
    node = scratch.node(new, "node").mount(lab.key)
    node.script("seq 50000 | cmp - spooled; sync spooled")
    expect_whole(node)


def own_volume(scratch: Scratch, old: Build, new: Build) -> None:
    """The old mount dies with writes in its spool, and the volume is upgraded without it."""
    before = scratch.node(old, "own", NO_WRITE_BACK)
    key = before.json("create", f"--backend=file:{scratch.directory}/backend")["recovery_key_file"]
    before.mount().script('mkdir tree; cd tree; "$1" checkpoint; "$1" journal', POPULATE)
    before.sync()
    before.script('cd tree; "$1" spool', POPULATE)
    after = scratch.node(new, "own")
    expect_failure(after, ["upgrade"], "release 1", str(before.dir))
    before.kill()

    expect_equal(after.json("upgrade")["previous_format"], 1)
    expect_failure(before, ["mount", before.dir], LATER_FORMAT)
    expect_failure(scratch.node(old, "old heir"), ["recover", key], "format 2")
    expect_populated(after.mount(), "tree")
    expect_whole(after)


def expect_failure(node: Node, arguments: list[object], *words: str) -> None:
    run = node.attempt(*arguments)
    expect(
        run.returncode == 1 and all(word in run.stderr for word in words),
        f"{run.args} should fail with {words}, but exited with {run.returncode}:\n{run.stderr}",
    )


def expect_shut_out(node: Node) -> None:
    """It is connected and still mounted, says what is wrong, and can change nothing."""
    eventually(
        "the old node says why it cannot go on",
        lambda: any(LATER_FORMAT in each for each in node.json("status", node.dir)["problems"]),
    )
    node.attempt("sync", node.dir)
    node.script("if mkdir refused || mv tree moved; then exit 1; fi")
