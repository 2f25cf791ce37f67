"""Times what coherence costs, as ratios from one run. Start it with scripts/bench coherence."""

import argparse
import itertools
import os
import signal
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from compare import IMPORTS
from lab import await_quiet, run
from report import markdown, number
from volumes import Node, Volume

# Longer than a directory must stay unchanged for nodes to cache it again.
REST_SECONDS = 2
BATCH = 50
BYSTANDER = "-XX:TieredStopAtLevel=1 -Dshark.noWarmUp=true"

Row = list[str]
Trial = Callable[[], float]
names = (f"entry{count}" for count in itertools.count())


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def ratio(what: str, runs: int, measured: Trial, baseline: Trial, target: str) -> Row:
    """The two take turns, and each goes first half the time, so that drift falls on both."""
    pair = [measured, baseline]
    times: list[list[float]] = [[], []]
    for turn in range(runs):
        for side in (turn % 2, 1 - turn % 2):
            times[side].append(pair[side]())
    ours, theirs = (statistics.median(each) for each in times)
    row = [what, number(1000 * ours), number(1000 * theirs), f"{ours / theirs:.2f}", target]
    print(*row, sep="; ", file=sys.stderr)
    return row


def create(path: Path) -> None:
    os.close(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o644))


def save(path: Path) -> None:
    with path.open("wb") as file:
        file.write(os.urandom(4096))
        file.flush()
        os.fsync(file.fileno())


# For each kind of change, whether it needs a file to be there, and the change.
CHANGES: dict[str, tuple[bool, Callable[[Path], object]]] = {
    "create": (False, create),
    "mkdir": (False, Path.mkdir),
    "rename": (True, lambda path: path.rename(path.with_suffix(".new"))),
    "chmod": (True, lambda path: path.chmod(0o600)),
    "write 4 KiB and fsync": (True, save),
    "unlink": (True, Path.unlink),
}


def new_directory(node: Node) -> str:
    name = next(names)
    (node.root / name).mkdir()
    for count in range(10):
        create(node.root / name / f"old{count}")
    return name


def batch(directory: Path, kind: str = "create", size: int = BATCH) -> float:
    """The mean time of a change, in a run of them."""
    needs_file, change = CHANGES[kind]
    paths = [directory / next(names) for _ in range(size)]
    if needs_file:
        for path in paths:
            create(path)
    return seconds(lambda: [change(path) for path in paths]) / size


def look(nodes: Sequence[Node], directory: str) -> None:
    """As `ls -l` does, twice, since a node may begin to cache only when it is asked again."""
    for node in [*nodes, *nodes]:
        for path in (node.root / directory).iterdir():
            path.stat()


@contextmanager
def stopped(nodes: Sequence[Node]) -> Iterator[None]:
    for node in nodes:
        os.kill(node.pid, signal.SIGSTOP)
    try:
        yield
    finally:
        for node in nodes:
            os.kill(node.pid, signal.SIGCONT)


class Benchmarks:
    def __init__(self, work: Path, options: argparse.Namespace) -> None:
        self.work, self.options = work, options
        self.runs: int = options.runs

    def volume(self, command: str = "") -> Volume:
        return Volume(self.work / next(names), command or self.options.shark)

    def warm_up(self, node: Node) -> None:
        """Gets the code for every kind of change compiled."""
        directory = node.root / new_directory(node)
        for _ in range(self.runs // 2):
            for kind in CHANGES:
                batch(directory, kind)

    def warm(self) -> Iterator[Row]:
        """Reads on one node of what another has written."""
        tree = self.work / "tree"
        (tree / "bin").mkdir(parents=True)
        (tree / "lib").mkdir()
        run("cp", "-L", sys.executable, tree / "bin" / "python3")
        run("cp", "-a", Path(os.__file__).parent, tree / "lib")
        (tree / "big").write_bytes(os.urandom(64 << 20))
        works = {
            "Python start": f"bin/python3 -I -B -c '{IMPORTS}' | grep -F \"$0\"",
            "tar of the tree": "tar -cf - lib | wc -c",
            "`stat` of the tree": "find lib -printf %s",
            "read 64 MiB": "dd if=big of=/dev/null bs=1M status=none",
        }
        with self.volume() as ours, self.volume(self.options.release) as theirs:
            roots = []
            for volume in ours, theirs:
                volume.first.shark("import", tree, volume.first.root / "tree")
                roots.append(volume.join().root / "tree")
                run("diff", "-r", "--no-dereference", tree, roots[-1])
            for name, script in works.items():
                command = ["bash", "-eo", "pipefail", "-c", f'cd "$0"; {script}']
                now, before = (partial(seconds, partial(run, *command, root)) for root in roots)
                for _ in range(self.runs // 2 + 1):
                    now()
                    before()
                await_quiet()
                yield ratio(f"warm {name}, against release 1", self.runs, now, before, "1")

    def uncached(self) -> Iterator[Row]:
        """A second node is mounted, and caches another directory."""
        with self.volume() as ours, self.volume(self.options.release) as theirs:
            directories = []
            for volume in ours, theirs:
                other, elsewhere = volume.join(), new_directory(volume.first)
                self.warm_up(volume.first)
                directories.append(volume.first.root / new_directory(volume.first))
                time.sleep(REST_SECONDS)
                look([other], elsewhere)
            await_quiet()
            for kind in CHANGES:
                now, before = (partial(batch, directory, kind) for directory in directories)
                yield ratio(f"uncached {kind}, against release 1", self.runs, now, before, "1.1")

    def cached(self) -> Iterator[Row]:
        """The same nodes are mounted for the baseline, but have not looked at its directory."""
        count = self.options.cachers
        with self.volume() as volume:
            writer = volume.first
            others = [volume.join() for _ in range(count)]
            self.warm_up(writer)
            practice = new_directory(writer)
            for _ in range(self.runs):
                look(others, practice)
                batch(writer.root / practice, size=1)
            await_quiet()

            def trial(cachers: Sequence[Node], size: int) -> float:
                directory = new_directory(writer)
                time.sleep(REST_SECONDS)
                look([writer, *cachers], directory)
                time.sleep(0.1)
                taken = batch(writer.root / directory, size=size)
                for node in cachers:
                    if len(os.listdir(node.root / directory)) != 10 + size:
                        raise RuntimeError(f"{node.root} has a stale listing")
                return taken

            for what, size in (f"a run of {BATCH} creates", BATCH), ("a lone create", 1):
                yield ratio(
                    f"{what}, with {count} nodes caching against none",
                    self.runs,
                    partial(trial, others, size),
                    partial(trial, [], size),
                    "3",
                )

    def turns(self) -> Iterator[Row]:
        """Two nodes in one directory. The second makes as many files, or only looks."""

        def trial(pair: Sequence[Path], size: int, both_write: bool) -> float:
            began = time.perf_counter()
            for _ in range(max(2, 2 * BATCH // size)):
                batch(pair[0], size=size)
                if both_write:
                    batch(pair[1], size=size)
                else:
                    pair[1].stat()
            return time.perf_counter() - began

        with (
            self.volume() as ours,
            Volume(self.work / next(names), self.options.shark, "dirsync") as theirs,
        ):
            nodes = [(ours.first, ours.join()), (theirs.first, theirs.join("dirsync"))]
            for node in itertools.chain(*nodes):
                self.warm_up(node)
            for both_write, size in itertools.product((True, False), (1, 10, 100)):
                sides = []
                for pair in nodes:
                    directory = new_directory(pair[0])
                    paths = [node.root / directory for node in pair]
                    sides.append(partial(trial, paths, size, both_write))
                await_quiet()
                what = f"turns of {size}, {'both writing' if both_write else 'one looking'}"
                yield ratio(f"{what}, against `-o dirsync`", self.runs, sides[0], sides[1], "1")

    def readers(self) -> Iterator[Row]:
        """Stopped, they use no processor, as if on other machines, and any wait would show."""
        count = self.options.readers
        with self.volume() as watched, self.volume() as alone:
            shared, private = (new_directory(volume.first) for volume in (watched, alone))
            for volume in watched, alone:
                self.warm_up(volume.first)
            readers = [watched.join("ro", BYSTANDER) for _ in range(count)]

            def trial(directory: Path) -> float:
                time.sleep(0.5)  # So many daemons are never quiet.
                for reader in readers:
                    os.listdir(reader.root / shared)
                with stopped(readers):
                    return batch(directory)

            yield ratio(
                f"create, with {count} stopped read-only mounts against none",
                self.runs,
                partial(trial, watched.first.root / shared),
                partial(trial, alone.first.root / private),
                "1",
            )

    def stall(self) -> Iterator[Row]:
        """Once each, against the same create before the node is stopped."""
        with self.volume() as volume:
            writer, other = volume.first, volume.join()
            self.warm_up(writer)
            usual, unseen, first, second = (new_directory(writer) for _ in range(4))
            time.sleep(REST_SECONDS)
            for directory in first, second:
                look([other], directory)
            baseline = batch(writer.root / usual, size=1)
            with stopped([other]):
                for what, directory, target in (
                    ("a directory that a stopped node never looked at", unseen, "no wait"),
                    ("a directory that it caches", first, "its lease"),
                    ("a second directory that it caches", second, "no wait"),
                ):
                    trial = partial(batch, writer.root / directory, size=1)
                    yield ratio(f"create in {what}", 1, trial, lambda: baseline, target)


def main() -> None:
    parts = ["warm", "uncached", "cached", "turns", "readers", "stall"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shark", help=argparse.SUPPRESS)
    parser.add_argument("release", help=argparse.SUPPRESS)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--runs", type=int, default=20, help="of each side of a ratio")
    parser.add_argument("--cachers", type=int, default=8, help="nodes that cache a directory")
    parser.add_argument(
        "--readers", type=int, default=100, help="read-only mounts, of about 130 MB each"
    )
    options = parser.parse_args()
    run("ip", "link", "set", "lo", "up")
    rows = [["work", "ms", "baseline, ms", "ratio", "target"]]
    with tempfile.TemporaryDirectory(dir="/var/tmp", ignore_cleanup_errors=True) as scratch:
        benchmarks = Benchmarks(Path(scratch), options)
        for part in options.only:
            rows += getattr(benchmarks, part)()
    print(markdown(rows))


if __name__ == "__main__":
    main()
