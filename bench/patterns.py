"""Ways of reading one large file. Each checks the bytes, and returns how many it has read."""

import mmap
import os
import random
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

MIB, PAGE = 1 << 20, 4096
SCATTERED = 1000


def read_places(places: Iterable[int], length: int, original: Path, copy: Path) -> int:
    total = 0
    with copy.open("rb", buffering=0) as one, original.open("rb", buffering=0) as other:
        for place in places:
            got = os.pread(one.fileno(), length, place)
            if got != os.pread(other.fileno(), length, place):
                raise RuntimeError(f"{copy} has wrong bytes")
            total += len(got)
    return total


def random_pages(file: Path) -> list[int]:
    return random.Random(1).choices(range(0, file.stat().st_size, PAGE), k=SCATTERED)


def at_random(original: Path, copy: Path) -> int:
    return read_places(random_pages(original), PAGE, original, copy)


def strided(original: Path, copy: Path) -> int:
    return read_places(range(0, original.stat().st_size, MIB)[:SCATTERED], PAGE, original, copy)


def mapped(original: Path, copy: Path) -> int:
    with (
        copy.open("rb") as one,
        original.open("rb") as other,
        mmap.mmap(one.fileno(), 0, prot=mmap.PROT_READ) as pages,
    ):
        for place in random_pages(original):
            if pages[place : place + PAGE] != os.pread(other.fileno(), PAGE, place):
                raise RuntimeError(f"{copy} has wrong bytes")
    return SCATTERED * PAGE


def streams(count: int, original: Path, copy: Path) -> int:
    """Each thread reads its own part from start to end."""
    places = range(0, original.stat().st_size, MIB)
    share = -(-len(places) // count)
    parts = [places[first : first + share] for first in range(0, len(places), share)]
    with ThreadPoolExecutor(count) as threads:
        return sum(threads.map(lambda part: read_places(part, MIB, original, copy), parts))


PATTERNS: dict[str, Callable[[Path, Path], int]] = {
    "1,000 pages at random": at_random,
    "1,000 pages, 1 MiB apart": strided,
    "1,000 pages of a mapping, at random": mapped,
    "all, in 1 stream": partial(streams, 1),
    "all, in 8 streams": partial(streams, 8),
    "all, in 64 streams": partial(streams, 64),
}
