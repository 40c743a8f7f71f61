#!/usr/bin/env python3
"""Measures large tables that change everywhere, beside git.

usage: tables.py csv|sqlite MB...

Each table has ten versions. In each, one row in a hundred changes and a few are added.
"""

import os
import random
import sqlite3
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from common import (
    AGGRESSIVE,
    FLOG,
    bytes_under,
    duration,
    git_size,
    measure,
    output,
    table,
)

VERSIONS = 10
BYTES_PER_ROW = {"csv": 72, "sqlite": 92}

Row = tuple[int, str, str, float, int, str]


class Ledger:
    """Makes up the rows of a table of payments."""

    def __init__(self, rows: int) -> None:
        self.rows = rows
        self.dice = random.Random(1)
        self.words = ["".join(self.dice.choices("abcdefghilmnoprstu", k=self.dice.randint(4, 10))) for _ in range(5000)]
        self.days = [f"{year}-{month:02}-{day:02}" for year in range(2010, 2026) for month in range(1, 13) for day in range(1, 29)]

    def row(self, number: int) -> Row:
        dice = self.dice
        note = " ".join(dice.choices(self.words, k=5))
        return number, dice.choice(self.days), self.words[dice.getrandbits(6)], dice.getrandbits(20) / 100, dice.getrandbits(20), note

    def changes(self, version: int) -> Iterator[Row]:
        if version == 0:
            return map(self.row, range(self.rows))
        edited = self.dice.sample(range(self.rows), self.rows // 100)
        added = range(self.rows, self.rows + self.rows // 600)
        self.rows = added.stop
        return map(self.row, [*edited, *added])


def versions(kind: str, megabytes: int, file: Path) -> Iterator[int]:
    """Writes each version to `file` in turn."""
    ledger = Ledger(megabytes * 10**6 // BYTES_PER_ROW[kind])
    lines: dict[int, str] = {}
    for version in range(VERSIONS):
        if kind == "csv":
            lines.update((row[0], ",".join(map(str, row)) + "\n") for row in ledger.changes(version))
            with file.open("w") as out:
                out.writelines(lines.values())
        else:
            database = sqlite3.connect(file)
            database.execute("pragma cache_size = -500000")
            database.execute("create table if not exists payments (id integer primary key, day, kind, amount, account, note)")
            database.execute("create index if not exists by_account on payments (account)")
            database.executemany("insert or replace into payments values (?, ?, ?, ?, ?, ?)", ledger.changes(version))
            database.commit()
            database.close()
        yield version


def commit_all(kind: str, megabytes: int, scratch: Path) -> None:
    """Commits each version to git, to flog with automatic packing, and to flog without."""
    file = scratch / "table"
    tools = {"git": "git", "auto": FLOG, "manual": FLOG}
    for name, tool in tools.items():
        output(tool, "init", "-q", scratch / name)
    output(FLOG, "-C", scratch / "manual", "config", "gc.auto", "false")
    # git's best pack is made afresh, so how its loose objects are compressed does not count.
    output("git", "-C", scratch / "git", "config", "core.looseCompression", "0")
    sizes = []
    for version in versions(kind, megabytes, file):
        for name, tool in tools.items():
            (scratch / name / "table").unlink(missing_ok=True)
            os.link(file, scratch / name / "table")
            output(tool, "-C", scratch / name, "add", "table")
            output(tool, "-C", scratch / name, "commit", "-qm", f"Version {version}")
        sizes.append(bytes_under(scratch / "auto/.flog"))
    (scratch / "most").write_text(str(max(sizes)))


def run(kind: str, megabytes: int, scratch: Path) -> list[str]:
    # In a process of its own, since a child is charged with the memory of the one that starts it.
    if (child := os.fork()) == 0:
        commit_all(kind, megabytes, scratch)
        os._exit(0)
    os.waitpid(child, 0)
    most = int((scratch / "most").read_text())
    as_blocks = bytes_under(scratch / "manual/.flog")
    git = measure("git", "-C", scratch / "git", *AGGRESSIVE)
    best = git_size(scratch / "git/.git")
    flog = measure(FLOG, "-C", scratch / "manual", "gc")
    shares = [f"{size / best:.2f}" for size in (as_blocks, most, bytes_under(scratch / "manual/.flog"))]
    times = [duration(git.seconds), duration(flog.seconds), f"{flog.seconds / git.seconds:.2f}"]
    name = f"{kind}, {(scratch / 'table').stat().st_size / 1e6:.0f} MB"
    return [name, f"{best / 1e6:.1f}", *shares, *times, f"{git.mib:,.0f}", f"{flog.mib:.0f}"]


def main() -> None:
    if len(sys.argv) < 3 or sys.argv[1] not in BYTES_PER_ROW:
        sys.exit(__doc__)
    rows = []
    for megabytes in sys.argv[2:]:
        with tempfile.TemporaryDirectory() as scratch:
            rows.append(run(sys.argv[1], int(megabytes), Path(scratch)))
    header = ["Ten versions", "git's best MB", "Never packed", "Automatic, at most", "After `gc`"]
    table([*header, "git's repack", "flog's `gc`", "Ratio", "git's MiB", "flog's MiB"], rows)


if __name__ == "__main__":
    main()
