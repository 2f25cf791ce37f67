"""Turns the comparison's figures into the tables and the chart of the manual."""

import math
import re
from collections.abc import Callable
from pathlib import Path

from patterns import PATTERNS

Figures = dict[tuple[str, str], float]

PYTHON_WARM, PYTHON_COLD = "Python start, warm", "Python start, cold"
PYTHON_FAR = "Python start, cold, 30 ms away"
TAR_WARM, TAR_READ_ONLY = "tar of the tree, warm", "tar of the tree, warm, read-only"
TAR_COLD = "tar of the tree, cold"
READ_WARM, READ_COLD = "read 256 MiB, warm", "read 256 MiB, cold"
UNTAR, WRITE = "untar the tree and sync", "write 256 MiB and fsync"
MOUNT, STATUS, HELP = "`mount`, s", "`status`, s", "`--help`, s"
IDLE, BUSY = "resident when idle, MB", "resident at most, MB"
BULK_COLD, BULK_CACHED = "read, cold", "read, remounted with its cache"
BULK_WRITE, BULK_RANDOM = "write and fsync", "1,000 random reads of 4 KiB, cold"
MOUNT_EMPTY, MOUNT_FULL = "mount and read, cache nearly empty", "mount and read, cache full"
UNTAR_PYTHON, COPY_CONDA = "untar Python", "`cp -a` a conda environment"
CREATE_SMALL, REMOVE_SMALL = "create 5,000 small files", "`rm -r` them"
PIP, CLONE, MAKE = "`pip install` Django", "`git clone` Shark", "`make install` Lua"
INSTALLS = [UNTAR_PYTHON, COPY_CONDA, CREATE_SMALL, REMOVE_SMALL, PIP, CLONE, MAKE]
DIRSYNC, EACH = "Shark, `-o dirsync`", "µs for each"
CLIENT, SERVERS = "client", "servers"
SECONDS, ASKED, FETCHED = "seconds", "read, MB", "fetched, MB"

LOCAL = "ext4"
OTHERS = ["MooseFS", "SeaweedFS", "rclone", "s3fs"]
SHARKS = ["Shark, head", "Shark, S3"]
COLOURS = dict(
    zip(
        [LOCAL, *OTHERS, *SHARKS],
        ["#555555", "#e69f00", "#d55e00", "#009e73", "#cc79a7", "#0050a0", "#56b4e9"],
        strict=True,
    )
)

WORKS = [
    PYTHON_WARM,
    TAR_WARM,
    TAR_READ_ONLY,
    READ_WARM,
    PYTHON_COLD,
    PYTHON_FAR,
    TAR_COLD,
    READ_COLD,
    UNTAR,
    WRITE,
]
COSTS = [MOUNT, STATUS, HELP, IDLE, BUSY]


def table(figures: Figures, heading: str, rows: list[str], columns: list[str]) -> str:
    body = [[row, *(number(figures.get((row, name))) for name in columns)] for row in rows]
    return markdown([[heading, *columns], *body])


def tables(figures: Figures) -> str:
    works = table(figures, "work", WORKS, list(COLOURS))
    return works + "\n\n" + table(figures, "cost", COSTS, SHARKS)


def bulk_tables(figures: Figures, file_mib: int, cached_mib: int) -> str:
    whole = [BULK_COLD, BULK_CACHED, BULK_WRITE]
    sides = [f"{work}: {side}" for work in whole for side in (CLIENT, SERVERS)]
    return "\n\n".join(
        [
            table(figures, f"seconds for {size(file_mib)}", [*whole, BULK_RANDOM], list(COLOURS)),
            table(figures, "processor seconds for each GiB", sides, [*OTHERS, *SHARKS]),
            table(
                figures,
                f"{SHARKS[0]}, cold",
                [*PATTERNS, BULK_WRITE],
                [SECONDS, ASKED, FETCHED, BUSY],
            ),
            table(
                figures,
                f"seconds, full being {size(cached_mib)}",
                [MOUNT_EMPTY, MOUNT_FULL],
                SHARKS[:1],
            ),
        ]
    )


def far(work: str) -> str:
    return f"{work}, 30 ms away"


def install_tables(figures: Figures, stopped: set[tuple[str, str]]) -> str:
    def times(heading: str, row_of: Callable[[str], str], columns: list[str]) -> str:
        def cell(key: tuple[str, str]) -> str:
            return ("over " if key in stopped else "") + number(figures.get(key))

        body = [[work, *(cell((row_of(work), name)) for name in columns)] for work in INSTALLS]
        return markdown([[heading, *columns], *body])

    bursts = [row for row, column in figures if column == EACH]
    return "\n\n".join(
        [
            times("seconds, on loopback", str, [LOCAL, *OTHERS[:2], SHARKS[0]]),
            times("seconds, 30 ms away", far, ["MooseFS", DIRSYNC, SHARKS[0]]),
            table(figures, "files in one burst", bursts, [EACH, BUSY]),
        ]
    )


def publish(docs: Path, command: str, text: str) -> None:
    """Replaces what lies between a comment that names the command and the next that says end."""
    page = docs / "measurements.md"
    changed, found = re.subn(
        rf"(?<=<!-- {re.escape(command)} -->\n).*?(?=<!-- end -->)",
        lambda _: f"\n{text}\n\n",
        page.read_text(),
        flags=re.DOTALL,
    )
    if found != 1:
        raise RuntimeError(f"{page} has no place marked for {command}")
    page.write_text(changed)


def size(mib: int) -> str:
    return f"{mib} MiB" if mib % 1024 else f"{mib // 1024} GiB"


def number(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:.{3 if value < 0.2 else 2 if value < 10 else 1 if value < 100 else 0}f}"


def markdown(rows: list[list[str]]) -> str:
    rows = [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    return "\n".join("| " + " | ".join(row) + " |" for row in rows)


def chart(figures: Figures) -> str:
    """A dot for each time, on a logarithmic scale from 10 ms to 100 s."""
    left, decade, top, line = 240, 130, 44, 34
    bottom = top + line * len(WORKS)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 790 {bottom + 30}" '
        'font-family="sans-serif" font-size="13">',
        '<rect width="100%" height="100%" fill="white"/>',
    ]
    for i, (name, colour) in enumerate(COLOURS.items()):
        parts.append(
            f'<circle cx="{20 + 110 * i}" cy="20" r="5" fill="{colour}"/>'
            f'<text x="{30 + 110 * i}" y="24">{name}</text>'
        )
    for i, label in enumerate(["10 ms", "100 ms", "1 s", "10 s", "100 s"]):
        x = left + decade * i
        parts.append(
            f'<path d="M{x} {top}V{bottom}" stroke="#ddd"/>'
            f'<text x="{x}" y="{bottom + 18}" text-anchor="middle">{label}</text>'
        )
    for row, work in enumerate(WORKS):
        y = top + line * row
        parts.append(
            f'<path d="M10 {y}H{left + 4 * decade}" stroke="#ddd"/>'
            f'<text x="10" y="{y + 21}">{work}</text>'
        )
        for i, (name, colour) in enumerate(COLOURS.items()):
            if (work, name) in figures:
                at = left + decade * min(4, max(0, math.log10(figures[work, name]) + 2))
                parts.append(f'<circle cx="{at:.0f}" cy="{y + 7 + 4 * i}" r="5" fill="{colour}"/>')
    return "\n".join([*parts, "</svg>\n"])
