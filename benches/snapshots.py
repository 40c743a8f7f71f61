#!/usr/bin/env python3
"""Commits a history's snapshots one by one, never running gc, and reports how large the repository got.

usage: snapshots.py GIT_REPO...

A history with too few commits is played forwards and backwards, with a line that differs each time.
"""

import itertools
import os
import statistics
import sys
import tempfile
from pathlib import Path

from common import FLOG, bytes_under, duration, measure, name_of, output, table

COMMITS = 2000


def play(source: Path, scratch: Path) -> list[str]:
    git, work = scratch / "git", scratch / "work"
    output("git", "clone", "-q", "--bare", source, git)
    output(FLOG, "init", work)
    commits = output("git", "-C", git, "rev-list", "--reverse", "--first-parent", "HEAD").decode().split()[-COMMITS:]
    times, most_files = [], 0
    for number, commit in enumerate(itertools.islice(itertools.cycle(commits + commits[::-1]), COMMITS)):
        output("git", "--git-dir", git, "--work-tree", work, "read-tree", "--reset", "-u", commit)
        if number >= len(commits):
            tracked = output("git", "--git-dir", git, "ls-files", "-z").split(b"\0")[0]
            with open(work / (os.fsdecode(tracked) or "empty"), "a") as file:
                file.write(f"{number}\n")
        steps = [["add", "-A"], ["commit", "-q", "--allow-empty", "-m", f"Snapshot {number}"]]
        times.append(sum(measure(FLOG, "-C", work, *step).seconds for step in steps))
        most_files = max(most_files, sum(len(names) for _, _, names in os.walk(work / ".flog")))
    size = bytes_under(work / ".flog")
    output(FLOG, "-C", work, "gc", "--prune=now")
    packed = bytes_under(work / ".flog")
    halves = [duration(statistics.mean(half)) for half in (times[: COMMITS // 2], times[COMMITS // 2 :])]
    return [name_of(source), f"{size / 1000:,.0f}", f"{packed / 1000:,.0f}", str(most_files), *halves]


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    rows = []
    for source in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as scratch:
            rows.append(play(Path(source), Path(scratch)))
    table([f"{COMMITS:,} commits", "KB", "KB fully packed", "Most files", "Mean time, first half", "Second half"], rows)


if __name__ == "__main__":
    main()
