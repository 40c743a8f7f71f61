#!/usr/bin/env python3
"""Prints flog's time and memory beside git's for diffs and merges of one large text file.

usage: large_text.py [MB [SHAPE]]

MB is the file's size, 200 by default. SHAPE is what its lines are like:
  table     rows of a CSV, which is the default
  short     numbers, all different
  repeated  words, of which there are only 200
  long      10,000 bytes each

Each command runs once. The status is 1 if any result differs from git's.
"""

import os
import random
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, count, islice
from pathlib import Path

from common import FLOG, Cost, duration, measure, output, table

FILE = "table.csv"
RANDOM = random.Random(1)
WORDS = ["".join(RANDOM.choices("etaoinshrdlcumwfgyp", k=RANDOM.randint(4, 10))) for _ in range(5000)]
PHRASES = [" ".join(RANDOM.choices(WORDS, k=3)) for _ in range(1 << 14)]
SERIAL = count()


def phrase() -> str:
    return PHRASES[RANDOM.getrandbits(14)]


SHAPES: dict[str, Callable[[], str]] = {
    "table": lambda: f"{next(SERIAL)},{RANDOM.getrandbits(24)},{phrase()},{RANDOM.getrandbits(20)},{phrase()}\n",
    "short": lambda: f"{next(SERIAL)}\n",
    "repeated": lambda: f"{WORDS[RANDOM.getrandbits(16) % 200]}\n",
    "long": lambda: " ".join(RANDOM.choices(PHRASES, k=417)) + "\n",
}


class Text:
    """A made-up file and its variants. They are streamed, since a child's peak memory counts ours."""

    def __init__(self, path: Path, size: int, new_line: Callable[[], str]) -> None:
        self.path = path
        self.new_line = new_line
        self.length = 0
        with path.open("w") as file:
            while size > 0:
                size -= file.write(new_line())
                self.length += 1

    def lines(self, start: int = 0, end: int | None = None) -> Iterator[str]:
        with self.path.open() as file:
            yield from islice(file, start, end)

    def replacing(self, chosen: set[int]) -> Iterator[str]:
        return (self.new_line() if number in chosen else line for number, line in enumerate(self.lines()))

    def edited(self, among: slice) -> Iterator[str]:
        """With one line in a hundred changed."""
        return self.replacing(set(RANDOM.sample(range(self.length)[among], self.length // 100)))

    def extended(self) -> Iterator[str]:
        return chain(self.lines(), (self.new_line() for _ in range(self.length // 100)))

    def rewritten(self) -> Iterator[str]:
        return (f"-{line}" for line in self.lines())

    def rearranged(self) -> Iterator[str]:
        """With a twentieth of the lines moved further down."""
        start, end, place = (self.length * twentieths // 20 for twentieths in (2, 3, 14))
        return chain(self.lines(0, start), self.lines(end, place), self.lines(start, end), self.lines(place))


class Repositories:
    """One of git and one of flog, to which the same is done."""

    def __init__(self, scratch: Path) -> None:
        self.places = {"git": scratch / "git", FLOG: scratch / "flog"}
        self.checksum = scratch / "checksum"
        self.rows: list[list[str]] = []
        for tool, place in self.places.items():
            output(tool, "init", "-q", "-b", "master", place)

    def write(self, lines: Iterable[str]) -> None:
        first, second = (place / FILE for place in self.places.values())
        with first.open("w") as file:
            file.writelines(lines)
        shutil.copyfile(first, second)

    def run(self, command: str) -> None:
        for tool, place in self.places.items():
            output(tool, "-C", place, *command.split())

    def commit(self, lines: Iterable[str], message: str) -> None:
        self.write(lines)
        self.run("add -A")
        self.run(f"commit -q -m {message}")

    def race(self, case: str, command: str, leaves_file: bool = False) -> None:
        """Adds a row. The result that must be the same is the output, or else the file."""
        costs: list[Cost] = []
        results = set()
        for tool, place in self.places.items():
            os.sync()
            costs.append(measure("sh", "-c", '"$@" | cksum >"$0"', self.checksum, tool, "-C", place, *command.split()))
            results.add(output("cksum", place / FILE).split()[0] if leaves_file else self.checksum.read_bytes())
        git, flog = costs
        times = [duration(git.seconds), duration(flog.seconds), f"{flog.seconds / git.seconds:.2f}"]
        memory = [f"{git.mib:.0f}", f"{flog.mib:.0f}", f"{flog.mib / git.mib:.2f}"]
        self.rows.append([f"`{command}`, {case}", *times, *memory, "yes" if len(results) == 1 else "no"])


def race_working_file(both: Repositories, text: Text) -> None:
    variants = {
        "one line changed": text.replacing({text.length // 2}),
        "lines appended": text.extended(),
        "all lines changed": text.rewritten(),
        "a block moved": text.rearranged(),
        "1% changed": text.edited(slice(None)),
    }
    for case, lines in variants.items():
        both.write(lines)
        both.race(case, "diff")


def race_history(both: Repositories, text: Text) -> None:
    # Changes to lines that are not neighbours merge cleanly.
    both.run("switch -q -c apart")
    both.commit(text.edited(slice(0, None, 4)), "apart")
    both.run("switch -q -c anywhere HEAD~")
    both.commit(text.edited(slice(None)), "anywhere")
    both.run("switch -q master")
    both.commit(text.edited(slice(2, None, 4)), "ours")
    both.race("1% changed", "diff --stat HEAD~ HEAD")
    both.race("two versions", "log -p --format=%s")
    both.race("1% changed on each side, clean", "merge --no-edit apart", leaves_file=True)
    both.race("with conflicts", "merge anywhere", leaves_file=True)
    both.run("merge --abort")
    both.run("gc")
    both.race("three versions, after `gc`", "log -p --format=%s HEAD~ apart")


def main() -> None:
    megabytes = sys.argv[1] if len(sys.argv) > 1 else "200"
    shape = sys.argv[2] if len(sys.argv) > 2 else "table"
    if not megabytes.isdigit() or shape not in SHAPES or len(sys.argv) > 3:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        text = Text(Path(scratch, "base"), int(megabytes) * 10**6, SHAPES[shape])
        both = Repositories(Path(scratch))
        both.commit(text.lines(), "base")
        race_working_file(both, text)
        race_history(both, text)
    header = [f"{megabytes} MB, {text.length:,} lines", "git", "flog", "Ratio", "git's MiB", "flog's MiB", "Ratio", "Same result"]
    table(header, both.rows)
    sys.exit(any(row[-1] != "yes" for row in both.rows))


if __name__ == "__main__":
    main()
