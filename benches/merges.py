#!/usr/bin/env python3
"""Replays every two-parent merge of a history under git and flog, and compares the results.

usage: merges.py GIT_REPO...

Each disagreement is listed on standard error by the merge's git id.
"""

import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from common import FLOG, both, name_of, output, table

VERDICTS = ["Both clean, same files", "Both clean, different files", "Both conflict", "Only git conflicts", "Only flog conflicts"]


def merged(tool: str, repository: Path, parents: list[str]) -> bytes | None:
    """The files of the merge, or None if it conflicts."""
    words = ["merge-tree", "--write-tree", "--allow-unrelated-histories", *parents]
    lines = output(tool, "-C", repository, *words, ok=(0, 1)).splitlines()
    return output(tool, "-C", repository, "ls-tree", "-r", lines[0].decode()) if len(lines) == 1 else None


def replay(source: Path, scratch: Path) -> list[str]:
    git, flog = both(source, scratch)
    # Both list the same graph in the same order, which pairs up their ids.
    theirs, ours = (
        [line.split() for line in output(tool, "-C", repository, "rev-list", "--parents", "HEAD").decode().splitlines()]
        for tool, repository in (("git", git), (FLOG, flog))
    )
    to_flog = {left[0]: right[0] for left, right in zip(theirs, ours, strict=True)}
    assert [[to_flog[name] for name in line] for line in theirs] == ours

    def judge(merge: list[str]) -> str:
        expected, actual = merged("git", git, merge[1:]), merged(FLOG, flog, [to_flog[name] for name in merge[1:]])
        if expected is None:
            verdict = VERDICTS[2 if actual is None else 3]
        else:
            verdict = VERDICTS[4 if actual is None else int(actual != expected)]
        if actual != expected:
            print(f"{merge[0]}: {verdict}", file=sys.stderr)
        return verdict

    merges = [line for line in theirs if len(line) == 3]
    with ThreadPoolExecutor(2) as pool:
        counts = Counter(pool.map(judge, merges))
    return [name_of(source), f"{len(merges):,}", *(f"{counts[verdict]:,}" for verdict in VERDICTS)]


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        table(["History", "Merges", *VERDICTS], [replay(Path(source), Path(scratch)) for source in sys.argv[1:]])


if __name__ == "__main__":
    main()
