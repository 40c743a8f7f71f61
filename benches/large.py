#!/usr/bin/env python3
"""Measures large files beside git.

usage: large.py random [GIB]   a file of random bytes, with an insertion and then its halves swapped
       large.py huge [GIB]     the same under flog alone; 5 GiB by default
       large.py sqlite         a database through twenty rounds of updates
"""

import hashlib
import os
import random
import sqlite3
import subprocess
import sys
import tempfile
from pathlib import Path

from common import FLOG, Cost, bytes_under, duration, measure, output, table

MIB = 1 << 20


class Side:
    """One tool's repository. The file is a hard link, so both tools see the same bytes."""

    def __init__(self, tool: str, scratch: Path) -> None:
        self.tool, name = tool, "git" if tool == "git" else "flog"
        self.work, self.store = scratch / name, scratch / name / f".{name}"
        output(tool, "init", "-q", self.work)

    def run(self, *words: str | Path) -> Cost:
        return measure(self.tool, "-C", self.work, *words)

    def record(self, file: Path) -> tuple[Cost, int]:
        """Adds and commits the file, and returns the cost of the add and the growth of the store."""
        (self.work / "file").unlink(missing_ok=True)
        os.link(file, self.work / "file")
        os.sync()
        before, cost = bytes_under(self.store), self.run("add", "file")
        self.run("commit", "-qm", "Next")
        return cost, bytes_under(self.store) - before


def rewrite(file: Path, parts: list[tuple[int, int] | bytes]) -> None:
    """Replaces the file with ranges of itself and new bytes."""
    with open(file, "rb") as old, open(file.with_suffix(".new"), "wb") as new:
        for part in parts:
            if isinstance(part, bytes):
                new.write(part)
                continue
            old.seek(part[0])
            for start in range(part[0], part[1], MIB):
                new.write(old.read(min(MIB, part[1] - start)))
    file.with_suffix(".new").rename(file)


def random_file(scratch: Path, gib: int, tools: list[str]) -> None:
    sides, file, size = [Side(tool, scratch) for tool in tools], scratch / "file", gib << 30
    with open(file, "wb") as out:
        for _ in range(size // MIB):
            out.write(os.urandom(MIB))
    at, half = size // 3 | 1, size // 2
    edits: list[tuple[str, list[tuple[int, int] | bytes]]] = [
        ("first version", []),
        ("1 MiB inserted", [(0, at), os.urandom(MIB), (at, size)]),
        ("halves swapped", [(half, size + MIB), (0, half)]),
    ]
    rows = []
    for name, parts in edits:
        if parts:
            rewrite(file, parts)
        results = [side.record(file) for side in sides]
        cells = [cell for cost, growth in results for cell in (duration(cost.seconds), f"{growth / MIB:,.2f}")]
        rows.append([name, *cells, f"{results[-1][0].mib:.0f}"])
    names = [side.work.name for side in sides]
    table([f"{gib} GiB", *(f"{name}: {what}" for name in names for what in ("`add`", "MiB stored")), "flog's MiB of memory"], rows)

    flog = sides[-1]
    os.utime(file)
    commands = [["status"], ["diff", "--stat", "HEAD~1"], ["checkout", "HEAD~2"], ["cat-file", "-p", "master:file"], ["gc"], ["fsck"], ["fast-export", "--all"]]
    costs = [(" ".join(words), flog.run(*words)) for words in commands]
    if "git" in tools:
        costs.append(("export", flog.run("export", scratch / "out.git")))
    table(["flog", "Time", "MiB of memory"], [[f"`{name}`", duration(cost.seconds), f"{cost.mib:.0f}"] for name, cost in costs])
    with subprocess.Popen([FLOG, "-C", flog.work, "show", "master:file"], stdout=subprocess.PIPE) as shown, open(file, "rb") as original:
        assert hashlib.file_digest(shown.stdout, "sha1").digest() == hashlib.file_digest(original, "sha1").digest()


def database(scratch: Path) -> None:
    rows, dice, file = 1_500_000, random.Random(1), scratch / "file"
    words = ["".join(dice.choices("abcdefghijklmnopqrstuvwxyz", k=dice.randint(3, 9))) for _ in range(5000)]
    order = lambda: (dice.randrange(100_000), round(dice.uniform(1, 999), 2), " ".join(dice.choices(words, k=24)))
    db = sqlite3.connect(file)
    db.execute("create table orders (id integer primary key, customer integer, amount real, note text)")
    db.execute("create index by_customer on orders (customer)")
    sides = [Side(tool, scratch) for tool in ("git", FLOG)]
    history = []
    for round_number in range(21):
        db.executemany("insert into orders values (null, ?, ?, ?)", (order() for _ in range(2000 if round_number else rows)))
        db.executemany("update orders set amount = ?, note = ? where id = ?", (order()[1:] + (dice.randrange(rows),) for _ in range(2000)))
        db.executemany("delete from orders where id = ?", ((dice.randrange(rows),) for _ in range(200)))
        db.commit()
        history.append([side.record(file) for side in sides])
    lines = []
    for at, side in enumerate(sides):
        before, adds = bytes_under(side.store), [results[at][0].seconds for results in history[1:]]
        cost = side.run(*(["gc", "-q"] if side.tool == "git" else ["gc"]))
        sizes = [f"{size / 1e6:,.0f}" for size in (history[0][at][1], before, bytes_under(side.store))]
        lines.append([side.work.name, duration(sum(adds) / len(adds)), *sizes, duration(cost.seconds), f"{cost.mib:,.0f}"])
    table([f"{file.stat().st_size / 1e6:.0f} MB database", "Mean `add`", "MB at first", "MB after 20 rounds", "MB after `gc`", "`gc` time", "`gc` MiB"], lines)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        match sys.argv[1:]:
            case ["random", *gib]:
                random_file(Path(scratch), int(*gib or [1]), ["git", FLOG])
            case ["huge", *gib]:
                random_file(Path(scratch), int(*gib or [5]), [FLOG])
            case ["sqlite"]:
                database(Path(scratch))
            case _:
                sys.exit(__doc__)


if __name__ == "__main__":
    main()
