"""Runs Shark and other filesystems on the same work, in turn. Start it with scripts/bench."""

import argparse
import filecmp
import os
import shutil
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

import delay
import report
from bulk import Bulk
from filesystems import Local, MooseFs, Rclone, S3fs, SeaweedFs, Shark, SharkOnS3, start_s3
from install import Installs, loads
from lab import await_quiet, run
from patterns import MIB

IMPORTS = (
    "import asyncio, json, sqlite3, unittest, email, http.server, decimal, argparse;"
    "print(json.__file__)"
)
BIG_BYTES = 256 << 20
WARM_RUNS = 9
ROUND_TRIP = 0.030

Work = Callable[[Local], object]


class Comparison:
    def __init__(self, work: Path, targets: Sequence[Local], far: Sequence[str]) -> None:
        self.targets, self.far = targets, far
        self.remote = [target for target in targets if target.server]
        self.sharks = [target for target in targets if isinstance(target, Shark)]
        self.figures: dict[tuple[str, str], list[float]] = defaultdict(list)
        self.tree, self.archive, self.big = work / "tree", work / "tree.tar", work / "big"

    def round(self) -> None:
        self.big.write_bytes(os.urandom(BIG_BYTES))
        run("sync")
        for name, work in ((report.UNTAR, self.untar), (report.WRITE, self.write)):
            for target in self.targets:
                self.fresh(name, target, work)
                target.unmount()
        self.cold_then_warm(report.PYTHON_COLD, report.PYTHON_WARM, self.python, self.check_tree)
        self.cold_then_warm(report.TAR_COLD, report.TAR_WARM, self.tar, self.check_tree)
        self.cold_then_warm(report.READ_COLD, report.READ_WARM, self.read, self.check_big)
        self.read_only()
        for target in self.remote:
            if not isinstance(target, SharkOnS3):
                self.fresh(report.PYTHON_FAR, target, self.python, self.far)
                target.unmount()
        for target in self.targets:
            target.mount()
            if isinstance(target, Shark):
                self.at_rest(target)
            target.empty()
            target.unmount()

    def cold_then_warm(self, cold: str, warm: str, work: Work, check: Work) -> None:
        for target in self.remote:
            self.fresh(cold, target, work)
        self.warm(warm, self.targets, work)
        for target in self.targets:
            check(target)
            target.unmount()

    def read_only(self) -> None:
        for shark in self.sharks:
            shark.mount(read_only=True)
        self.warm(report.TAR_READ_ONLY, [self.targets[0], *self.sharks], self.tar)
        for shark in self.sharks:
            shark.unmount()

    def at_rest(self, shark: Shark) -> None:
        self.figures[report.MOUNT, shark.name].append(shark.mount_seconds)
        await_quiet()
        self.figures[report.IDLE, shark.name].append(shark.resident_mb())
        self.timed(report.STATUS, shark, lambda _: shark.shark("status", shark.root))
        self.timed(report.HELP, shark, lambda _: shark.shark("--help"))

    def fresh(self, name: str, target: Local, work: Work, enter: Sequence[str] = ()) -> None:
        """The work begins the moment that the mount is there."""
        await_quiet()
        target.mount(enter)
        self.timed(name, target, work)
        if isinstance(target, Shark):
            self.figures[report.BUSY, target.name].append(target.resident_mb("VmHWM"))

    def warm(self, name: str, targets: Sequence[Local], work: Work) -> None:
        for target in targets:
            work(target)
        await_quiet()
        for _ in range(WARM_RUNS):
            for target in targets:
                self.timed(name, target, work)

    def timed(self, name: str, target: Local, work: Work) -> None:
        target.require_mounted()
        began = time.perf_counter()
        work(target)
        taken = self.figures[name, target.name]
        taken.append(time.perf_counter() - began)
        if len(taken) == 1:
            print(f"{name}, {target.name}: {taken[0]:.2f} s", file=sys.stderr)

    def untar(self, target: Local) -> None:
        run("tar", "-C", target.root, "-xf", self.archive)
        target.sync()

    def write(self, target: Local) -> None:
        run(
            "dd",
            f"if={self.big}",
            f"of={target.root / 'big'}",
            "bs=1M",
            "conv=fsync",
            "status=none",
        )

    def python(self, target: Local) -> None:
        loaded = run(target.root / "tree/bin/python3", "-I", "-B", "-c", IMPORTS)
        if not loaded.startswith(str(target.root)):
            raise RuntimeError(f"Python took its library from {loaded}")

    def tar(self, target: Local) -> None:
        """Into a pipe, since tar reads nothing for /dev/null."""
        size = run("bash", "-o", "pipefail", "-c", 'tar -C "$0" -cf - tree | wc -c', target.root)
        if int(size) != self.archive.stat().st_size:
            raise RuntimeError(f"the archive from {target.name} has {size.strip()} bytes")

    def read(self, target: Local) -> None:
        run("dd", f"if={target.root / 'big'}", "of=/dev/null", "bs=1M", "status=none")

    def check_tree(self, target: Local) -> None:
        run("diff", "-r", self.tree, target.root / "tree")

    def check_big(self, target: Local) -> None:
        filecmp.clear_cache()
        if not filecmp.cmp(self.big, target.root / "big", shallow=False):
            raise RuntimeError(f"{target.name} gave wrong bytes")


def make_tree(work: Path) -> None:
    """Python, as `tree` and `tree.tar`. It has no links, which rclone cannot store."""
    (work / "tree" / "bin").mkdir(parents=True)
    (work / "tree" / "lib").mkdir()
    run("cp", "-L", sys.executable, work / "tree" / "bin" / "python3")
    run("cp", "-aL", "--no-preserve=links", Path(os.__file__).parent, work / "tree" / "lib")
    run("tar", "-C", work, "-cf", work / "tree.tar", "tree")


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def medians(samples: dict[tuple[str, str], list[float]]) -> report.Figures:
    return {
        key: max(each) if report.BUSY in key else statistics.median(each)
        for key, each in samples.items()
    }


def repeat(one_round: Callable[[], None], rounds: int) -> None:
    for number in range(rounds):
        print(f"Round {number + 1} of {rounds}", file=sys.stderr)
        one_round()


def measure_tree(comparison: Comparison, options: argparse.Namespace) -> None:
    repeat(comparison.round, options.rounds)
    figures = medians(comparison.figures)
    print(report.tables(figures), end="\n\n")
    if not options.only:
        report.publish(options.docs, "scripts/bench", report.tables(figures))
        (options.docs / "comparison.svg").write_text(report.chart(figures))


def measure_bulk(work: Path, targets: Sequence[Local], options: argparse.Namespace) -> None:
    bulk = Bulk(work, targets, options.file_mib * MIB, options.cached_mib * MIB)
    repeat(bulk.round, options.rounds)
    for target in targets:
        if isinstance(target, Shark) and not isinstance(target, SharkOnS3):
            bulk.mounts(target)
    text = report.bulk_tables(medians(bulk.figures), options.file_mib, options.cached_mib)
    print(text)
    if not options.only:
        report.publish(options.docs, "scripts/bench --loads bulk", text)


def measure_installs(
    work: Path, targets: Sequence[Local], far: Sequence[str], options: argparse.Namespace
) -> None:
    installs = Installs(
        [target for target in targets if target.server != "s3"],
        far,
        loads(options.inputs, work / "tree.tar", Path.cwd()),
    )
    repeat(installs.near_round, options.rounds)
    installs.far_round()
    installs.bursts()
    text = report.install_tables(medians(installs.figures), installs.stopped)
    print(text)
    if not options.only:
        report.publish(options.docs, "scripts/bench --loads install", text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shark")
    parser.add_argument("s3proxy", type=Path)
    parser.add_argument("inputs", type=Path)
    parser.add_argument("docs", type=Path)
    parser.add_argument("--rounds", type=positive, default=3)
    parser.add_argument(
        "--only",
        nargs="+",
        choices=["MooseFS", "SeaweedFS", "rclone", "s3fs", "head", "S3"],
        help="run just these, and leave the docs as they are",
    )
    parser.add_argument(
        "--loads",
        nargs="+",
        choices=["tree", "bulk", "install"],
        default=["tree", "bulk", "install"],
        help="Python's tree and a file of 256 MiB; a larger file and cache; installing software",
    )
    parser.add_argument("--file-mib", type=positive, default=1024, help="for the bulk loads")
    parser.add_argument("--cached-mib", type=positive, default=5120, help="in a full cache")
    options = parser.parse_args()
    if (not options.only or "SeaweedFS" in options.only) and not shutil.which("weed"):
        parser.error("SeaweedFS is missing: install it or micromamba, or choose others with --only")
    if "install" in options.loads and not (options.inputs / "conda").exists():
        parser.error("there is no conda environment: install micromamba, or choose other --loads")
    if "install" in options.loads and options.only and "head" not in options.only:
        parser.error("--loads install needs head among --only")
    with tempfile.TemporaryDirectory(dir="/var/tmp", ignore_cleanup_errors=True) as scratch:
        work = Path(scratch)
        make_tree(work)
        run("ip", "link", "set", "lo", "up")
        far = delay.connect(work / "far", ROUND_TRIP)
        makers: dict[str, Callable[[], Local]] = {
            "MooseFS": lambda: MooseFs(work),
            "SeaweedFS": lambda: SeaweedFs(work),
            "rclone": lambda: Rclone(work),
            "s3fs": lambda: S3fs(work),
            "head": lambda: Shark(work, options.shark),
            "S3": lambda: SharkOnS3(work, options.shark),
        }
        chosen = options.only or list(makers)
        on_s3 = {"rclone", "s3fs", "S3"} & set(chosen)
        s3 = [start_s3(work, options.s3proxy, ["rclone", "s3fs", "shark"])] if on_s3 else []
        targets = [Local(work), *(makers[name]() for name in chosen)]
        for target in targets:
            if target.server == "s3":
                target.servers += s3
        try:
            if "tree" in options.loads:
                measure_tree(Comparison(work, targets, far), options)
            if "bulk" in options.loads:
                measure_bulk(work, targets, options)
            if "install" in options.loads:
                measure_installs(work, targets, far, options)
        finally:
            for mount in [work / "far", *(target.root for target in targets)]:
                if os.path.ismount(mount) or not os.path.exists(mount):
                    run("umount", "-c", "-f", "-l", mount)


if __name__ == "__main__":
    main()
