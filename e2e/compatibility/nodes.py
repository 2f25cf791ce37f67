"""Homes, mounts and heads of a given build, used through the real command."""

import json
import os
import subprocess
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

LIMIT_SECONDS = 200

# Short runs are cheaper without the optimizing compiler, and records need not be waited for.
JAVA_OPTIONS = "-XX:TieredStopAtLevel=1 -Dshark.noWarmUp=true -Dshark.recordDelay=2"


def expect(condition: object, failure: str) -> None:
    if not condition:
        raise AssertionError(failure)


def expect_equal(actual: object, expected: object) -> None:
    expect(actual == expected, f"expected {expected!r}, but got {actual!r}")


def eventually(what: str, condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + LIMIT_SECONDS
    while not condition():
        expect(time.monotonic() < deadline, f"waited in vain until {what}")
        time.sleep(0.1)


def output_of(run: subprocess.CompletedProcess[str]) -> str:
    expect(
        run.returncode == 0, f"{run.args} exited with {run.returncode}:\n{run.stdout}{run.stderr}"
    )
    return run.stdout


@dataclass(frozen=True)
class Build:
    name: str
    dist: Path


class Scratch(ExitStack):
    """A scenario's directory. Leaving it stops the daemons of its nodes."""

    def __init__(self, directory: Path) -> None:
        super().__init__()
        self.directory = directory
        directory.mkdir()

    def node(self, build: Build, name: str, java_options: str = "") -> "Node":
        """Nodes with the same name have the same home and mount point, whatever their builds."""
        node = Node(build, self.directory / name, java_options)
        self.callback(node.kill)
        return node


class Node:
    def __init__(self, build: Build, place: Path, java_options: str) -> None:
        self.build, self.place = build, place
        self.home, self.dir = place / "home", place / "mount"
        self.log = place / "output"
        self._daemon: subprocess.Popen[bytes] | None = None
        self._environment = {
            **{name: os.environ[name] for name in ("PATH", "JAVA_HOME") if name in os.environ},
            "SHARK_HOME": str(self.home),
            "SHARK_JAVA_OPTS": f"{JAVA_OPTIONS} {java_options}",
        }
        place.mkdir(exist_ok=True)

    def attempt(self, *arguments: object) -> subprocess.CompletedProcess[str]:
        return self._run(self.build.dist / "bin/shark", *arguments)

    def shark(self, *arguments: object) -> str:
        return output_of(self.attempt(*arguments))

    def json(self, *arguments: object) -> Any:
        return json.loads(self.shark(*arguments, "--json"))

    def script(self, script: str, *arguments: object) -> str:
        """Runs bash on the mount, and stops at the first failure."""
        return output_of(
            self._run("bash", "-euo", "pipefail", "-c", f'cd "$0"\n{script}', self.dir, *arguments)
        )

    def start(self, *arguments: object) -> str:
        """Starts the node's one daemon, and returns what it prints after "ready"."""
        with self.log.open("wb") as log:
            self._daemon = daemon = subprocess.Popen(
                [self.build.dist / "bin/shark", *map(str, arguments)],
                env=self._environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

        def ready() -> list[str]:
            lines = self.log.read_text().splitlines()
            return [
                line.removeprefix("ready").strip() for line in lines if line.startswith("ready")
            ]

        eventually(f"{arguments} is ready", lambda: ready() or daemon.poll() is not None)
        expect(ready(), f"{self.build.name} did not start {arguments}:\n{self.log.read_text()}")
        return ready()[0]

    def mount(self, *arguments: object) -> "Node":
        self.start("mount", "--foreground", *arguments, self.dir)
        return self

    def sync(self) -> None:
        self.shark("sync", self.dir)

    def counter(self, name: str) -> int:
        return int(self.json("status", self.dir)[name])

    def id(self) -> str:
        [settings] = self.home.glob("nodes/*/node.json")
        return f"{json.loads(settings.read_text())['id']:x}"

    def signal(self, number: int) -> None:
        assert self._daemon is not None
        self._daemon.send_signal(number)

    def stop(self) -> None:
        """As systemd does. A mount commits first."""
        assert self._daemon is not None
        self._daemon.terminate()
        status = self._daemon.wait(LIMIT_SECONDS)
        expect(status == 0, f"{self.build.name} stopped with {status}:\n{self.log.read_text()}")

    def kill(self) -> None:
        if self._daemon is not None and self._daemon.poll() is None:
            self._daemon.kill()
            self._run("umount", "--internal-only", "-c", "-f", "-l", self.dir)
            self._daemon.wait(LIMIT_SECONDS)

    def _run(self, *command: object) -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            [str(word) for word in command],
            env=self._environment,
            cwd=self.place,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="backslashreplace",
            timeout=LIMIT_SECONDS,
            check=False,
        )


class Lab:
    """A head that serves a volume on three directories, of which one may fail."""

    def __init__(
        self, scratch: Scratch, build: Build, *options: object, java_options: str = ""
    ) -> None:
        self._scratch = scratch
        self.head = scratch.node(build, "head", java_options)
        backends = [f"--backend=file:{scratch.directory}/backend{number}" for number in range(3)]
        self.created = self.head.json("create", *backends)
        self.name = self.head.start("serve", "--listen=127.0.0.1:0", *options)
        self.key = scratch.directory / "lab.key"
        self.key.touch(0o600)
        self.key.write_text(self.head.shark("invite"))

    def restart_head(self, build: Build) -> None:
        self.head.stop()
        self.start_head(build)

    def start_head(self, build: Build) -> None:
        """In the same home and at the same address."""
        self.head = self._scratch.node(build, "head")
        address = self.name.removeprefix("@").split(",")[0]
        expect_equal(self.head.start("serve", "--listen", address), self.name)
