"""The filesystems that are compared, each with its servers. All listen on the address NEAR."""

import json
import os
import shutil
import socket
import subprocess
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from delay import NEAR
from lab import LIMIT_SECONDS, run

S3 = f"http://{NEAR}:9000"
S3_USER, S3_SECRET = "bench", "secret-of-the-benchmark"


def until(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + LIMIT_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(what)
        time.sleep(0.01)


def await_port(port: int) -> None:
    def answers() -> bool:
        with socket.socket() as probe:
            return probe.connect_ex((NEAR, port)) == 0

    until(answers, f"nothing listens on port {port}")


def start(
    log: Path, *command: object, env: dict[str, str] | None = None
) -> subprocess.Popen[bytes]:
    with log.open("ab") as out:
        return subprocess.Popen([str(word) for word in command], stdout=out, stderr=out, env=env)


def start_s3(work: Path, jar: Path, buckets: Sequence[str]) -> subprocess.Popen[bytes]:
    for bucket in buckets:
        (work / "s3" / bucket).mkdir(parents=True)
    settings = work / "s3proxy.conf"
    settings.write_text(
        f"s3proxy.endpoint={S3}\ns3proxy.authorization=aws-v2-or-v4\n"
        f"s3proxy.identity={S3_USER}\ns3proxy.credential={S3_SECRET}\n"
        f"jclouds.provider=filesystem\njclouds.filesystem.basedir={work / 's3'}\n"
    )
    server = start(
        work / "s3proxy.log", "java", "-XX:+UseSerialGC", "-jar", jar, "--properties", settings
    )
    await_port(9000)
    return server


class Local:
    """The disk itself, and what every filesystem has in common with it."""

    name = "ext4"
    kind = "ext4"
    server = ""

    def __init__(self, work: Path) -> None:
        self.home = work / self.name.replace(" ", "").replace(",", "-")
        self.root = self.home / "mount"
        self.cache = self.home / "cache"
        self.root.mkdir(parents=True)
        self.servers: list[subprocess.Popen[bytes]] = []

    def mount(self, enter: Sequence[str] = (), read_only: bool = False) -> None:
        """With an empty cache. It returns as soon as the mount can be used."""
        self.drop_cache()
        self.remount(enter, read_only)

    def remount(self, enter: Sequence[str] = (), read_only: bool = False) -> None:
        """With the cache that the last mount left."""

    def drop_cache(self) -> None:
        shutil.rmtree(self.cache, ignore_errors=True)

    def client_pids(self) -> list[int]:
        return []

    def server_pids(self) -> list[int]:
        return [server.pid for server in self.servers]

    def unmount(self) -> None:
        pass

    def sync(self) -> None:
        """Returns once the server has all that was written to files that are now closed."""
        run("sync", "--file-system", self.root)

    def empty(self) -> None:
        run("find", self.root, "-mindepth", 1, "-delete")

    def require_mounted(self) -> None:
        found = run("findmnt", "-no", "FSTYPE", "--target", self.root).strip()
        if found != self.kind:
            raise RuntimeError(f"{self.root} is on {found}, not {self.kind}")


class Peer(Local):
    """A filesystem whose client stays in the foreground."""

    def client(self) -> list[object]:
        raise NotImplementedError

    def client_pids(self) -> list[int]:
        return [self.process.pid]

    def remount(self, enter: Sequence[str] = (), read_only: bool = False) -> None:
        self.cache.mkdir(exist_ok=True)
        self.process = start(self.home / "log", *enter, *self.client(), env=plain_environment())
        until(lambda: os.path.ismount(self.root) or self.process.poll() is not None, self.name)
        self.require_mounted()

    def unmount(self) -> None:
        run("umount", self.root)
        self.process.wait(LIMIT_SECONDS)


class MooseFs(Peer):
    name = "MooseFS"
    kind = "fuse"
    server = "own"

    def __init__(self, work: Path) -> None:
        super().__init__(work)
        for directory in ("master", "chunkserver", "chunks"):
            (self.home / directory).mkdir()
        (self.home / "master" / "metadata.mfs").write_text("MFSM NEW")
        (self.home / "exports").write_text("* / rw,alldirs,maproot=0\n")
        (self.home / "disks").write_text(f"{self.home / 'chunks'}\n")
        self.serve("master", f"EXPORTS_FILENAME = {self.home / 'exports'}")
        await_port(9421)
        self.serve(
            "chunkserver", f"HDD_CONF_FILENAME = {self.home / 'disks'}\nMASTER_HOST = {NEAR}"
        )
        self.mount()
        until(lambda: shutil.disk_usage(self.root).free > 0, "MooseFS has no chunk server")
        self.unmount()

    def serve(self, role: str, settings: str) -> None:
        file = self.home / f"{role}.cfg"
        file.write_text(
            "WORKING_USER = root\nWORKING_GROUP = root\nNICE_LEVEL = 0\n"
            f"DATA_PATH = {self.home / role}\n{settings}\n"
        )
        self.servers.append(start(self.home / "log", f"/usr/sbin/mfs{role}", "-f", "-c", file))

    def client(self) -> list[object]:
        return ["mfsmount", "-f", "-H", NEAR, "-o", "mfsnice=0", self.root]


class SeaweedFs(Peer):
    """Its master, volume server and filer are one process."""

    name = "SeaweedFS"
    kind = "fuse.seaweedfs"
    server = "own"

    def __init__(self, work: Path) -> None:
        super().__init__(work)
        data = self.home / "data"
        data.mkdir()
        options = [
            f"-dir={data}",
            f"-ip={NEAR}",
            "-filer",
            f"-filer.localSocket={self.home / 'filer.sock'}",
            "-master.telemetry=false",
        ]
        self.servers.append(
            start(self.home / "log", "weed", "server", *options, env=plain_environment())
        )
        await_port(8888)
        # The first write waits for a volume to be made.
        self.mount()
        run("dd", "if=/dev/urandom", f"of={self.root / 'first'}", "count=1", "status=none")
        self.empty()
        self.unmount()

    def client(self) -> list[object]:
        return [
            "weed",
            "mount",
            f"-filer={NEAR}:8888",
            f"-dir={self.root}",
            f"-cacheDir={self.cache}",
            f"-localSocket={self.home / 'mount.sock'}",
        ]


class Rclone(Peer):
    """Programs run only from its cache. Without a delay, closing a file uploads it."""

    name = "rclone"
    kind = "fuse.rclone"
    server = "s3"

    def client(self) -> list[object]:
        settings = self.home / "rclone.conf"
        settings.write_text(
            f"[s3]\ntype = s3\nprovider = Other\nendpoint = {S3}\n"
            f"access_key_id = {S3_USER}\nsecret_access_key = {S3_SECRET}\n"
        )
        return [
            "rclone",
            "mount",
            "--config",
            settings,
            "--cache-dir",
            self.cache,
            "--vfs-cache-mode=full",
            "--vfs-write-back=0s",
            "--file-perms=0755",
            "s3:rclone",
            self.root,
        ]


class S3fs(Peer):
    name = "s3fs"
    kind = "fuse.s3fs"
    server = "s3"

    def client(self) -> list[object]:
        keys = self.home / "keys"
        keys.write_text(f"{S3_USER}:{S3_SECRET}\n")
        keys.chmod(0o600)
        return [
            "s3fs",
            "s3fs",
            self.root,
            "-f",
            "-o",
            f"url={S3},use_path_request_style,passwd_file={keys},use_cache={self.cache}",
        ]


class Shark(Local):
    """A node of a served volume."""

    name = "Shark, head"
    kind = "fuse.shark"
    server = "own"

    def __init__(self, work: Path, command: str) -> None:
        super().__init__(work)
        self.command = command
        self.node = self.home / "node"
        self.cache = self.node / "cache"
        self.options: list[str] = []
        self.volume = self.create()

    def create(self) -> list[Path]:
        head = self.home / "head"
        self.head = start(
            self.home / "log",
            self.command,
            "serve",
            "--listen",
            f"{NEAR}:7700",
            env=self.environment(head),
        )
        self.servers.append(self.head)
        until(lambda: "ready" in (self.home / "log").read_text(), "the head did not start")
        key = self.home / "lab.key"
        key.touch(0o600)
        key.write_text(run(self.command, "invite", env=self.environment(head)))
        return [key]

    def environment(self, home: Path) -> dict[str, str]:
        return plain_environment() | {"SHARK_HOME": str(home)}

    def shark(self, *arguments: object, enter: Sequence[str] = ()) -> str:
        return run(*enter, self.command, *arguments, env=self.environment(self.node))

    def client_pids(self) -> list[int]:
        return [self.pid]

    def drop_cache(self) -> None:
        super().drop_cache()
        shutil.rmtree(self.node / "nodes", ignore_errors=True)

    def remount(
        self, enter: Sequence[str] = (), read_only: bool = False, options: Sequence[str] = ()
    ) -> None:
        began = time.perf_counter()
        said = self.shark(
            "mount",
            "--json",
            "-o",
            "ro" if read_only else "rw",
            *self.options,
            *options,
            *self.volume,
            self.root,
            enter=enter,
        )
        self.mount_seconds = time.perf_counter() - began
        self.pid = int(json.loads(said)["pid"])
        self.require_mounted()

    def unmount(self) -> None:
        self.shark("umount", self.root)

    def sync(self) -> None:
        self.shark("sync", self.root)

    def empty(self) -> None:
        """Or the next round would find all its chunks stored already."""
        super().empty()
        self.shark("gc", "--grace=0s", self.root)

    def resident_mb(self, field: str = "VmRSS") -> float:
        """Everything, mapped files included. VmHWM is the most that it has been."""
        status = Path(f"/proc/{self.pid}/status").read_text()
        return int(status.split(f"{field}:")[1].split()[0]) * 1024 / 1e6


class SharkOnS3(Shark):
    """A node alone, with its data in the bucket and ZooKeeper in its own process."""

    name = "Shark, S3"
    server = "s3"

    def create(self) -> list[Path]:
        self.shark("create", "--backend", f"s3://shark/?endpoint={S3}")
        return []

    def environment(self, home: Path) -> dict[str, str]:
        return super().environment(home) | {
            "AWS_ACCESS_KEY_ID": S3_USER,
            "AWS_SECRET_ACCESS_KEY": S3_SECRET,
        }


def plain_environment() -> dict[str, str]:
    """No proxy, and no cloud settings of the user's."""
    kept = {
        name: os.environ[name]
        for name in ("PATH", "JAVA_HOME", "SHARK_JAVA_OPTS")
        if name in os.environ
    }
    return kept | {"HOME": "/nonexistent", "AWS_EC2_METADATA_DISABLED": "true"}
