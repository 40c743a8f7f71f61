#!/usr/bin/env python3
"""Commits a history's snapshots one by one, never running gc, and reports how large the repository got.

usage: snapshots.py GIT_REPO...

A history with too few commits is played forwards and backwards, with a line that differs each time.
"""

import itertools
import os
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from common import FLOG, bytes_under, duration, measure, name_of, output, table

COMMITS = 2000
ALLOWANCE = 64_000
# The packed size is measured again once the history is so many times as long, or a moment seems the worst.
GROWTH = 1.1


def packed_size(work: Path, scratch: Path) -> int:
    copy = scratch / "copy"
    shutil.rmtree(copy, ignore_errors=True)
    shutil.copytree(work / ".flog", copy / ".flog")
    output(FLOG, "-C", copy, "gc", "--prune=now")
    return bytes_under(copy / ".flog")


def play(source: Path, scratch: Path) -> list[str]:
    git, work = scratch / "git", scratch / "work"
    output("git", "clone", "-q", "--bare", source, git)
    output(FLOG, "init", work)
    commits = output("git", "-C", git, "rev-list", "--reverse", "--first-parent", "HEAD").decode().split()[-COMMITS:]
    times, most_files, worst, packed, measured_at = [], 0, 0.0, 0, 0
    for number, commit in enumerate(itertools.islice(itertools.cycle(commits + commits[::-1]), COMMITS)):
        output("git", "--git-dir", git, "--work-tree", work, "read-tree", "--reset", "-u", commit)
        if number >= len(commits):
            tracked = output("git", "--git-dir", git, "ls-files", "-z").split(b"\0")[0]
            with open(work / (os.fsdecode(tracked) or "empty"), "a") as file:
                file.write(f"{number}\n")
        steps = [["add", "-A"], ["commit", "-q", "--allow-empty", "-m", f"Snapshot {number}"]]
        times.append(0.0)
        largest = 0
        for step in steps:
            times[-1] += measure(FLOG, "-C", work, *step).seconds
            largest = max(largest, bytes_under(work / ".flog"))
        if number >= measured_at * GROWTH or largest / (2 * packed + ALLOWANCE) > worst:
            packed, measured_at = packed_size(work, scratch), number
        worst = max(worst, largest / (2 * packed + ALLOWANCE))
        most_files = max(most_files, sum(len(names) for _, _, names in os.walk(work / ".flog")))
    size = bytes_under(work / ".flog")
    output(FLOG, "-C", work, "gc", "--prune=now")
    packed = bytes_under(work / ".flog")
    halves = [duration(statistics.mean(half)) for half in (times[: COMMITS // 2], times[COMMITS // 2 :])]
    return [name_of(source), f"{size / 1000:,.0f}", f"{packed / 1000:,.0f}", f"{worst:.2f}", str(most_files), *halves]


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    rows = []
    for source in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as scratch:
            rows.append(play(Path(source), Path(scratch)))
    table([f"{COMMITS:,} commits", "KB", "KB fully packed", "Worst moment", "Most files", "Mean time, first half", "Second half"], rows)


if __name__ == "__main__":
    main()
