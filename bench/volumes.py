"""Served volumes with several nodes on this machine, each of any build."""

import json
import os
import signal
import subprocess
from pathlib import Path

from filesystems import plain_environment, start, until
from lab import run


class Node:
    """A mount with default options. `java_options` are for nodes that only have to be there."""

    def __init__(self, volume: "Volume", home: Path, access: str, java_options: str) -> None:
        self.root = home / "mount"
        self.root.mkdir(parents=True)
        self._command = volume.command
        self._env = plain_environment() | {"SHARK_HOME": str(home / "home")}
        if java_options:
            self._env["SHARK_JAVA_OPTS"] = java_options
        said = self.shark("mount", "--json", "-o", access, volume.key, self.root)
        self.pid = int(json.loads(said)["pid"])

    def shark(self, *arguments: object) -> str:
        return run(self._command, *arguments, env=self._env)


class Volume:
    """A head and a first node. The caller must be in namespaces of its own, which end with it."""

    def __init__(self, work: Path, command: str, access: str = "rw") -> None:
        work.mkdir()
        self.command, self.key = command, work / "lab.key"
        self._work = work
        self._nodes: list[Node] = []
        env = plain_environment() | {"SHARK_HOME": str(work / "head")}
        log = work / "log"
        self._head = start(log, command, "serve", "--listen", "127.0.0.1:0", env=env)
        until(lambda: "ready" in log.read_text(), "the head did not start")
        self.key.touch(0o600)
        self.key.write_text(run(command, "invite", env=env))
        self.first = self.join(access)

    def join(self, access: str = "rw", java_options: str = "") -> Node:
        node = Node(self, self._work / f"node{len(self._nodes)}", access, java_options)
        self._nodes.append(node)
        return node

    def __enter__(self) -> "Volume":
        return self

    def __exit__(self, *_: object) -> None:
        for node in self._nodes:
            os.kill(node.pid, signal.SIGKILL)
            subprocess.run(["umount", "-c", "-f", "-l", node.root], check=False)
        self._head.kill()
        self._head.wait()
