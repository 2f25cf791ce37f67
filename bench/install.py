"""Installing software: many names, on loopback and with the servers far away."""

import os
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import report
from filesystems import Local, Shark, until
from lab import LIMIT_SECONDS, await_quiet, run

MOUNT_AGE_SECONDS = 1
SMALL_FILES = 5000
BURSTS = (100_000, 1_000_000)
# What is slower than Shark by this much is stopped. Far away, MooseFS would take hours.
PATIENCE = 11

CREATE = """
import os, sys
os.mkdir("work")
for i in range(int(sys.argv[1])):
    with open(f"work/file{i}", "wb") as file:
        file.write(os.urandom(100))
"""


@dataclass(frozen=True)
class Load:
    """Shell commands that run in the mount, and keep to its directory `work`."""

    name: str
    work: str
    check: str
    before: str = ""


def loads(inputs: Path, tree: Path, project: Path) -> list[Load]:
    conda, wheels = inputs / "conda", inputs / "wheels"
    (lua,) = inputs.glob("lua*.orig.tar.*")
    create = f"/usr/bin/python3 -c '{CREATE}' {SMALL_FILES}"
    return [
        Load(
            report.UNTAR_PYTHON,
            f"mkdir work && tar -C work -xf {tree}",
            f"diff -r {tree.with_suffix('')} work/tree",
        ),
        Load(
            report.COPY_CONDA,
            f"cp -a {conda} work",
            f"diff -r --no-dereference {conda} work",
        ),
        Load(report.CREATE_SMALL, create, f"test $(cat work/* | wc -c) = {100 * SMALL_FILES}"),
        Load(report.REMOVE_SMALL, "rm -r work", "test ! -e work", before=create),
        Load(
            report.PIP,
            f"{conda}/bin/python -B -m pip install -q --root-user-action=ignore --no-index"
            f" --find-links {wheels} --prefix work django",
            "test -s work/bin/django-admin",
        ),
        Load(
            report.CLONE,
            f"git -c safe.directory='*' clone -q --no-local {project} work",
            'test -z "$(git -C work status --porcelain)"',
        ),
        Load(
            report.MAKE,
            "make -s -C work posix install INSTALL_TOP=$PWD/work/installed >/dev/null",
            "work/installed/bin/lua -e 'assert(6 * 7 == 42)'",
            before=f"mkdir work && tar -C work --strip-components=1 -xf {lua}",
        ),
    ]


class Installs:
    def __init__(self, targets: Sequence[Local], far: Sequence[str], work: Sequence[Load]) -> None:
        self.targets, self.far, self.loads = targets, far, work
        (self.shark,) = [target for target in targets if isinstance(target, Shark)]
        self.figures: dict[tuple[str, str], list[float]] = defaultdict(list)
        self.stopped: set[tuple[str, str]] = set()

    def near_round(self) -> None:
        for load in self.loads:
            limit = PATIENCE * self.nearby(load, self.shark, LIMIT_SECONDS)
            for target in self.targets:
                if target is not self.shark:
                    self.nearby(load, target, limit)

    def far_round(self) -> None:
        for load in self.loads:
            limit = PATIENCE * self.from_afar(load, self.shark, self.shark.name, LIMIT_SECONDS)
            baselines: list[tuple[Local, str]] = [(self.shark, report.DIRSYNC)] + [
                (target, target.name) for target in self.targets if target.name == "MooseFS"
            ]
            self.shark.options = ["-o", "dirsync"]
            # Side by side, since they do little but wait for the link.
            with ThreadPoolExecutor() as threads:
                runs = [threads.submit(self.from_afar, load, *each, limit) for each in baselines]
            for each in runs:
                each.result()
            self.shark.options = []

    def bursts(self) -> None:
        """Files in one directory, as fast as they can be made."""
        for files in BURSTS:
            self.fresh(self.shark)
            began = time.perf_counter()
            shell(self.shark, f"/usr/bin/python3 -c '{CREATE}' {files}", 10 * LIMIT_SECONDS)
            self.shark.sync()
            row = f"{files:,}"
            self.figures[row, report.EACH].append(1e6 * (time.perf_counter() - began) / files)
            self.figures[row, report.BUSY].append(self.shark.resident_mb("VmHWM"))
            shell(self.shark, f"test $(ls -f work | wc -l) = {files + 2}")
            shell(self.shark, f"mv work burst-of-{files}")
            self.shark.unmount()

    def nearby(self, load: Load, target: Local, limit: float) -> float:
        self.fresh(target)
        if load.before:
            shell(target, load.before)
            target.sync()
        self.timed(load.name, target.name, target, load, limit)
        return self.finish(load.name, target.name, target, load)

    def from_afar(self, load: Load, target: Local, column: str, limit: float) -> float:
        if load.before:
            target.mount()
            shell(target, load.before)
            target.unmount()
        self.fresh(target, self.far)
        row = report.far(load.name)
        self.timed(row, column, target, load, limit)
        target.unmount()
        target.mount()
        return self.finish(row, column, target, load)

    def fresh(self, target: Local, enter: Sequence[str] = ()) -> None:
        run("sync")
        await_quiet()
        target.mount(enter)
        time.sleep(MOUNT_AGE_SECONDS)
        target.require_mounted()

    def timed(self, row: str, column: str, target: Local, load: Load, limit: float) -> None:
        began = time.perf_counter()
        try:
            shell(target, load.work, limit)
            target.sync()
        except TimeoutError:
            self.stopped.add((row, column))
        seconds = time.perf_counter() - began
        self.figures[row, column].append(seconds)
        print(f"{row}, {column}: {seconds:.2f} s", file=sys.stderr)

    def finish(self, row: str, column: str, target: Local, load: Load) -> float:
        """Checks the work unless it was stopped, removes it, and returns its time."""
        if (row, column) not in self.stopped:
            shell(target, load.check)
        target.empty()
        target.unmount()
        return self.figures[row, column][-1]


def is_in_use(directory: Path) -> bool:
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if (process / "cwd").readlink().is_relative_to(directory):
                return True
    return False


def shell(target: Local, script: str, limit: float = LIMIT_SECONDS) -> None:
    timed_out = 124
    ended = subprocess.run(
        ["timeout", f"{limit:.3f}", "sh", "-c", script],
        cwd=target.root,
        env=os.environ | {"PWD": str(target.root)},
        check=False,
    )
    if ended.returncode == timed_out:
        until(lambda: not is_in_use(target.root), "what was stopped has not ended")
        raise TimeoutError(script)
    ended.check_returncode()
