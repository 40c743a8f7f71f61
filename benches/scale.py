#!/usr/bin/env python3
"""Looks for costs that grow faster than the job, on made-up histories.

usage: scale.py [commits] [versions] [tags]   each at one size and at ten times that size
       scale.py memory                        the memory for a history of 2 GB
"""

import random
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from common import FLOG, Cost, duration, full_gc, measure, output, table


def line(dice: random.Random) -> bytes:
    return dice.randbytes(24).hex().encode() + b"\n"


def history(commits: int, files: int, lines: int, edits: int = 1, tags: int = 0) -> Iterator[bytes]:
    """A fast-import stream in which each commit edits one file."""
    dice = random.Random(1)
    texts = [[line(dice) for _ in range(lines)] for _ in range(files)]
    for number in range(commits):
        yield b"commit refs/heads/master\nmark :%d\ncommitter A <a@example.org> %d +0000\ndata 5\nEdit\n" % (number + 1, 10**9 + 60 * number)
        for file in [dice.randrange(files)] if number else range(files):
            for _ in range(edits):
                texts[file][dice.randrange(lines)] = line(dice)
            text = b"".join(texts[file])
            yield b"M 644 inline d%d/f%d\ndata %d\n%s\n" % (file % 40, file, len(text), text)
    for number in range(tags):
        yield b"tag v%d\nfrom :%d\ntagger A <a@example.org> 1 +0000\ndata 0\n" % (number, number % commits + 1)


def costs(stream: Iterator[bytes]) -> dict[str, Cost]:
    with tempfile.TemporaryDirectory() as scratch:
        git, flog, file = Path(scratch, "git"), Path(scratch, "flog"), Path(scratch, "stream")
        with open(file, "wb") as out:
            out.writelines(stream)
        output("git", "init", "-q", "--bare", "-b", "master", git)
        measure("git", "-C", git, "fast-import", stdin=file)
        found = {"import": measure(FLOG, "import", git, flog), "gc": full_gc(flog)}
        (flog / "d0/f0").write_text("changed\n")
        for command in ["fsck", "log --oneline --decorate", "log --format=%s -- d0/f0", "blame HEAD -- d0/f0", "tag", "status", "commit -am Edit", f"export {scratch}/out"]:
            found[command.replace(f" {scratch}/out", "")] = measure(FLOG, "-C", flog, *command.split())
        return found


SHAPES: dict[str, tuple[int, Callable[[int], Iterator[bytes]]]] = {
    "commits": (10_000, lambda count: history(count, 1000, 40)),
    "versions": (5_000, lambda count: history(count, 1, 400)),
    "tags": (1_000, lambda count: history(1000, 100, 40, tags=count)),
}


def main() -> None:
    if sys.argv[1:] == ["memory"]:
        shapes = {"400 files of 100 KB": history(20_000, 400, 2000, 20), "one file of 5 MB": history(420, 1, 100_000, 2000)}
        rows = [[name, *(f"{found[command].mib:.0f}" for command in ("import", "gc", "fsck"))] for name, stream in shapes.items() for found in [costs(stream)]]
        return table(["2 GB of versions, MiB of memory", "`import`", "`gc`", "`fsck`"], rows)
    if not set(sys.argv[1:]) <= set(SHAPES):
        sys.exit(__doc__)
    names = sys.argv[1:] or list(SHAPES)
    results = [(costs(make(count)), costs(make(10 * count))) for count, make in map(SHAPES.__getitem__, names)]
    cell = lambda small, large: f"{duration(large.seconds)} (×{large.seconds / small.seconds:.1f})"
    table(
        ["Command", *(f"{10 * SHAPES[name][0]:,} {name}" for name in names)],
        [[f"`{command}`", *(cell(small[command], large[command]) for small, large in results)] for command in results[0][0]],
    )


if __name__ == "__main__":
    main()
