"""Runs a release against today's code. Start it with scripts/test-compatibility."""

import argparse
import subprocess
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import interface
import together
import upgrade
from nodes import Build, Scratch

# Scenarios spend part of their time waiting.
AT_ONCE = 3
LOG_LINES = 15

Scenario = Callable[[Scratch, Build, Build], None]

SCENARIOS: dict[str, Scenario] = {
    "interface": interface.compare,
    "old-head": together.mixed_lab,
    "new-head": lambda scratch, old, new: together.mixed_lab(scratch, new, old, "--coding"),
    "upgrade": together.upgrade_in_place,
    "format-served": upgrade.served_volume,
    "format-dead": upgrade.dead_lab,
    "format-own": upgrade.own_volume,
    "old-lender": together.borrow,
    "new-lender": lambda scratch, old, new: together.borrow(scratch, new, old),
}


def passes(name: str, directory: Path, old: Build, new: Build) -> bool:
    began = time.monotonic()
    try:
        with Scratch(directory) as scratch:
            SCENARIOS[name](scratch, old, new)
    except Exception:
        report = [f"FAILED: {name}", traceback.format_exc()]
        for log in sorted(directory.glob("*/output")) + sorted(directory.glob("*/*/output")):
            lines = log.read_text(errors="backslashreplace").splitlines()
            report += [f"--- {log.relative_to(directory)}", *lines[-LOG_LINES:]]
        print("\n".join(report), flush=True)
        return False
    print(f"ok: {name}, in {time.monotonic() - began:.0f} s", flush=True)
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("released", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("current", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--only", nargs="+", choices=list(SCENARIOS), default=list(SCENARIOS))
    options = parser.parse_args()
    old, new = Build("release 1", options.released), Build("this checkout", options.current)
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as work,
        ThreadPoolExecutor(AT_ONCE) as pool,
    ):
        results = list(
            pool.map(lambda name: passes(name, Path(work, name), old, new), options.only)
        )
    print(f"compatibility: {results.count(True)} passed, {results.count(False)} failed")
    sys.exit(0 if all(results) else 1)


if __name__ == "__main__":
    main()
