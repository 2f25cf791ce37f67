"""The work on one large file, with its processor time, and mounting with a full cache."""

import filecmp
import json
import os
import shutil
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import report
from filesystems import Local, Shark
from lab import await_quiet, run
from patterns import MIB, PATTERNS, at_random

GIB = 1 << 30
MOUNT_AGE_SECONDS = 1
MOUNTS = 5
FILL_CACHE = Path(__file__).parent / "src/main/java/sharkfs/bench/FillCache.java"


def processor_seconds(pids: Sequence[int]) -> float:
    """User and system time, of all their threads."""
    fields = [Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in pids]
    return sum(int(each[11]) + int(each[12]) for each in fields) / os.sysconf("SC_CLK_TCK")


class Bulk:
    def __init__(self, work: Path, targets: Sequence[Local], size: int, cached: int) -> None:
        self.targets, self.size, self.cached = targets, size, cached
        self.file = work / "bulk"
        self.figures: dict[tuple[str, str], list[float]] = defaultdict(list)

    def round(self) -> None:
        with self.file.open("wb") as out:
            for _ in range(self.size // MIB):
                out.write(os.urandom(MIB))
        for target in self.targets:
            self.timed(report.BULK_WRITE, target, target.mount, self.write)
            if isinstance(target, Shark) and target.server == "own":
                self.note_memory(report.BULK_WRITE, target)
            target.unmount()
            self.timed(report.BULK_RANDOM, target, target.mount, partial(at_random, self.file))
            target.unmount()
            if isinstance(target, Shark) and target.server == "own":
                self.patterns(target)
            for name, mount in (
                (report.BULK_COLD, target.mount),
                (report.BULK_CACHED, target.remount),
            ):
                self.timed(name, target, mount, self.read)
                self.check(target)
                if name == report.BULK_CACHED:
                    target.empty()
                target.unmount()
            target.drop_cache()

    def timed(
        self, name: str, target: Local, mount: Callable[[], None], work: Callable[[Path], object]
    ) -> None:
        run("sync")
        await_quiet()
        mount()
        time.sleep(MOUNT_AGE_SECONDS)
        target.require_mounted()
        sides = {report.CLIENT: target.client_pids(), report.SERVERS: target.server_pids()}
        before = {side: processor_seconds(pids) for side, pids in sides.items()}
        began = time.perf_counter()
        work(target.root / "bulk")
        seconds = time.perf_counter() - began
        self.figures[name, target.name].append(seconds)
        for side, pids in sides.items():
            if pids:
                used = processor_seconds(pids) - before[side]
                self.figures[f"{name}: {side}", target.name].append(used * GIB / self.size)
        print(f"{name}, {target.name}: {seconds:.2f} s", file=sys.stderr)

    def patterns(self, shark: Shark) -> None:
        """Each on a cold mount."""
        for name, pattern in PATTERNS.items():
            await_quiet()
            shark.mount()
            time.sleep(MOUNT_AGE_SECONDS)
            began = time.perf_counter()
            asked = pattern(self.file, shark.root / "bulk")
            self.figures[name, report.SECONDS].append(time.perf_counter() - began)
            status = json.loads(shark.shark("status", "--json", shark.root))
            self.figures[name, report.ASKED].append(asked / 1e6)
            self.figures[name, report.FETCHED].append(status["bytes_from_origin"] / 1e6)
            self.note_memory(name, shark)
            shark.unmount()

    def note_memory(self, name: str, shark: Shark) -> None:
        self.figures[name, report.BUSY].append(shark.resident_mb("VmHWM"))

    def write(self, copy: Path) -> None:
        run("dd", f"if={self.file}", f"of={copy}", "bs=1M", "conv=fsync", "status=none")

    def read(self, copy: Path) -> None:
        run("dd", f"if={copy}", "of=/dev/null", "bs=1M", "status=none")

    def check(self, target: Local) -> None:
        filecmp.clear_cache()
        if not filecmp.cmp(self.file, target.root / "bulk", shallow=False):
            raise RuntimeError(f"{target.name} gave wrong bytes")

    def mounts(self, shark: Shark) -> None:
        """In turn with each cache, up to the first read, since that waits for the index."""
        limit = 2 * self.cached + GIB
        options = ["--cache-size", f"{limit // MIB}M"]
        small, content = shark.root / "small", os.urandom(100_000)
        shark.mount()
        small.write_bytes(content)
        shark.unmount()
        (in_use,) = shark.cache.iterdir()
        aside = shark.home / "other-cache"
        shutil.copytree(in_use, aside)
        jars = Path(shark.command).resolve().parent.parent / "lib" / "*"
        run("java", "-cp", jars, FILL_CACHE, aside, limit, self.cached)
        run("sync")
        for name in [report.MOUNT_EMPTY, report.MOUNT_FULL] * MOUNTS:
            await_quiet()
            began = time.perf_counter()
            shark.remount(options=options)
            if small.read_bytes() != content:
                raise RuntimeError(f"{shark.name} gave wrong bytes")
            self.figures[name, shark.name].append(time.perf_counter() - began)
            held = json.loads(shark.shark("cache", "stats", "--json", shark.root))["bytes"]
            if (held >= self.cached) != (name == report.MOUNT_FULL):
                raise RuntimeError(f"the cache has {held} bytes for '{name}'")
            shark.unmount()
            between = in_use.rename(shark.home / "cache-between")
            aside.rename(in_use)
            between.rename(aside)
        shutil.rmtree(aside)
