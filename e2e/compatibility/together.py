"""Scenarios in which two builds share a volume, or one takes over what the other has stored."""

import os
import shutil
from pathlib import Path

from nodes import Build, Lab, Node, Scratch, eventually, expect, expect_equal

POPULATE = Path(__file__).parent.parent / "src/test/fixture/populate.sh"
MEGABYTE = 1 << 20

# Every name, attribute and byte, in the snapshots too.
DESCRIBE = r"""
find . .snapshots/* -printf '%p %y %m %U:%G %T@ %l\n' | sort
find . .snapshots/* -type f -printf '%p %n ' -exec cksum {} \; | sort
getfattr -hd tree/directory
"""


def mixed_lab(scratch: Scratch, of_head: Build, other: Build, *mount_options: str) -> None:
    """Nodes of both builds work on each other's files, and then `other` recovers the volume."""
    lab = Lab(scratch, of_head, java_options="-Dshark.createFormat=1")
    # By default they would pass over a peer that a busy machine has made slow.
    options = ["--swarm-threshold=cheap", *mount_options, lab.key]
    nodes = [
        scratch.node(each, f"node of {each.name}").mount(*options) for each in (of_head, other)
    ]
    for step in (share_files, share_locks, share_chunks, share_snapshots, collect_garbage):
        step(nodes[0], nodes[1])
        step(nodes[1], nodes[0])

    # A head decides whether its state is stale when it starts, and before each record.
    expect_sound_head(lab, nodes)
    lab.restart_head(of_head)
    expect_sound_head(lab, nodes)

    description = nodes[0].script(DESCRIBE)
    for daemon in (*nodes, lab.head):
        daemon.stop()
    heir = scratch.node(other, "heir")
    heir.shark("recover", lab.created["recovery_key_file"])
    expect_equal(heir.mount().script(DESCRIBE), description)
    expect_whole(heir)
    heir.script("seq 50000 >recovered; sync recovered")


def share_files(writer: Node, reader: Node) -> None:
    writer.script('rm -rf tree; mkdir tree; cd tree; "$1" checkpoint', POPULATE)
    settle(writer, reader)
    reader.script('cd tree; "$1" journal; "$1" spool', POPULATE)
    settle(reader, writer)
    for node in (writer, reader):
        expect_populated(node, "tree")


def share_locks(holder: Node, waiter: Node) -> None:
    holder.script(
        """
        : >locked; sync locked
        until test -e "$1/locked"; do sleep 0.1; done
        exec 3>>locked; flock 3; echo first >&3
        status=0; flock -n -E 75 "$1/locked" true || status=$?; test $status = 75
        flock "$1/locked" sh -c 'echo third >>"$0"' "$1/locked" 3>&- &
        echo second >&3; exec 3>&-; wait $!
        flock locked cat locked | cmp - <(printf '%s\\n' first second third)
        rm locked
        until test ! -e "$1/locked"; do sleep 0.1; done
        """,
        waiter.dir,
    )


def share_chunks(writer: Node, reader: Node) -> None:
    """A reader rightly goes to the origin if its peer is late, so this has several tries."""
    original = writer.place / "random"

    def comes_from_the_peer() -> bool:
        original.write_bytes(os.urandom(12 * MEGABYTE))
        writer.script('rm -f random; cp "$1" random; sync random', original)
        reader.sync()
        sent, received = writer.counter("bytes_to_peers"), reader.counter("bytes_from_peers")
        reader.script('cmp "$1" random', original)
        sent = writer.counter("bytes_to_peers") - sent
        received = reader.counter("bytes_from_peers") - received
        return min(sent, received) > 9 * MEGABYTE

    expect(
        any(comes_from_the_peer() for _ in range(8)),
        f"{reader.build.name} does not get files from a peer that runs {writer.build.name}",
    )


def share_snapshots(maker: Node, user: Node) -> None:
    name = f"by {maker.build.name}"
    maker.script("seq 30000 >versioned")
    maker.shark("snapshot", "create", maker.dir, name)
    user.sync()
    user.script('seq 30000 | cmp - ".snapshots/$1/versioned"; echo more >>versioned', name)
    user.sync()
    expect_equal(user.json("diff", user.dir, name), [{"change": "modified", "path": "versioned"}])
    user.shark("snapshot", "restore", "--no-undo", user.dir, name)
    maker.sync()
    maker.script("seq 30000 | cmp - versioned")


def collect_garbage(collector: Node, other: Node) -> None:
    """The other node has a deleted file open, which it must tell the collector about."""
    content, held = os.urandom(2 * MEGABYTE), other.dir / "held"
    held.write_bytes(content)
    other.script("head -c 4M /dev/urandom >garbage; sync held garbage")
    with held.open("rb") as still_open:
        other.script("rm held garbage")
        other.shark("cache", "clear", other.dir)
        report = collector.json("gc", "--grace=0s", collector.dir)
        expect(still_open.read() == content, "the deleted file has wrong bytes")
    expect(report["bytes_freed"] > 4 * MEGABYTE, f"the garbage is still there: {report}")
    expect_whole(other)


def expect_sound_head(lab: Lab, nodes: list[Node]) -> None:
    """It commits, writes recovery records, and finds nothing wrong with itself."""

    def last_record() -> object:
        return nodes[0].json("policy", nodes[0].dir).get("recovery_record_at")

    eventually("the nodes are connected", lambda: all(map(is_connected, nodes)))
    for node in nodes:
        before = last_record()
        node.script('date +%N >"$1"; sync "$1"', f"from {node.build.name}")
    eventually("the head has written a record", lambda: last_record() != before)
    settle(nodes[1], nodes[0])
    lab.head.shark("doctor")


def is_connected(node: Node) -> bool:
    return node.attempt("sync", node.dir).returncode == 0


def upgrade_in_place(scratch: Scratch, old: Build, new: Build) -> None:
    """The head is upgraded under a mounted node. The node then dies with writes in its spool."""
    lab = Lab(scratch, old)
    node = scratch.node(old, "node", "-Dshark.writeDelay=600").mount(lab.key)
    node.script('mkdir tree; cd tree; "$1" checkpoint', POPULATE)
    node.shark("snapshot", "create", node.dir, "first")
    node.shark("cache", "pin", node.dir / "tree/directory")

    lab.restart_head(new)
    eventually("the node is connected", lambda: is_connected(node))
    node.script('cd tree; "$1" journal', POPULATE)
    node.sync()
    node.script('cd tree; "$1" spool', POPULATE)
    expect(node.counter("pending_bytes") > 0, "nothing is left in the spool")
    node.kill()

    node = scratch.node(new, "node")
    expect(node.json("cache", "verify")["chunks"] > 30, "the cache has lost its chunks")
    expect_populated(node.mount(lab.key), "tree")
    expect_equal(node.counter("bytes_from_origin"), 0)
    expect(node.json("cache", "stats")["pinned_bytes"] > 0, "the pin is lost")
    node.script("seq 60000 | cmp - .snapshots/first/tree/directory/large")
    node.shark("gc", "--grace=0s", node.dir)
    expect_whole(node)


def borrow(scratch: Scratch, of_lender: Build, of_borrower: Build) -> None:
    invitation = scratch.directory / "invitation"
    lender = scratch.node(of_lender, "lender")
    lender.start("lend", "--listen=127.0.0.1:0", "--quota=1G", "--invite", invitation)
    borrower = scratch.node(of_borrower, "borrower")
    borrower.shark("create", "--backend", f"friend:{invitation}")
    borrower.mount().script("seq 200000 >numbers")
    borrower.stop()
    shutil.rmtree(borrower.home / "cache")
    borrower.mount().script("seq 200000 | cmp - numbers")
    expect(lender.json("lend", "ls")["borrowers"][0]["bytes"] > 0, "the lender has nothing")


def settle(writer: Node, reader: Node) -> None:
    writer.sync()
    reader.sync()


def expect_populated(node: Node, directory: str) -> None:
    differences = node.script(
        """
        expected=$(mktemp -d -p "$1")
        (cd "$expected"; chmod 755 .; for part in checkpoint journal spool; do "$2" $part; done)
        rsync -aHXcni --delete --modify-window=-1 "$expected/" "$3"
        """,
        *(node.place, POPULATE, directory),
    )
    expect_equal(differences, "")


def expect_whole(node: Node) -> None:
    report = node.json("fsck", "--read-data", node.dir)
    expect(report["packs_read"] > 0, f"fsck has read nothing: {report}")
    expect_equal([report["problems"], report["damaged"], report["degraded"]], [[], [], 0])
