#!/usr/bin/env python3
"""Times flog beside git.

usage: speed.py history GIT_REPO...   commands on packed histories
       speed.py tree DIR              commands on a large working tree; DIR itself is not changed
"""

import os
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path

from common import AGGRESSIVE, FLOG, RACE_HEADER, Cost, both, bytes_under, full_gc, measure, name_of, output, race, race_row, table


def busiest_file(git: Path, old: str) -> str:
    """The file with the most commits among those that both HEAD and `old` have."""
    now, then = (set(output("git", "-C", git, "ls-tree", "-rz", "--name-only", at).split(b"\0")) for at in ("HEAD", old))
    changed = output("git", "-C", git, "log", "-z", "--format=", "--name-only", "--no-renames").split(b"\0")
    return os.fsdecode(Counter(path for path in changed if path and path in now & then).most_common(1)[0][0])


def history(source: Path, scratch: Path) -> None:
    git, flog = both(source, scratch)
    repack = lambda: measure("git", "-C", git, *AGGRESSIVE)
    collection = race(repack, lambda: full_gc(flog), 3)
    depth = int(output("git", "-C", git, "rev-list", "--count", "--first-parent", "HEAD"))
    old = f"HEAD~{min(500, depth - 1)}"
    path = busiest_file(git, old)
    commands = [
        ("log --format", ["log", "--format=%H %an %at %s"], 21),
        ("log -- PATH", ["log", "--format=%H %s", "--", path], 11),
        ("blame", ["blame", "HEAD", "--", path], 5),
        (f"show {old}:PATH", ["show", f"{old}:{path}"], 41),
        ("cat-file --batch-all-objects", ["cat-file", "--batch-all-objects", "--unordered", "--batch"], 5),
        ("fsck", ["fsck"], 5),
    ]
    rows = [
        race_row(f"`{name}`", race(lambda: measure("git", "-C", git, *words), lambda: measure(FLOG, "-C", flog, *words), runs))
        for name, words, runs in commands
    ]
    rows.append(race_row("full `gc`", collection))
    shutil.rmtree(flog)
    rows.append(race_row("`import`, against the same repack", (collection[0], measure(FLOG, "import", git, flog))))
    table([f"{name_of(source)} ({path})", *RACE_HEADER], rows)


def tree(source: Path, scratch: Path) -> None:
    tools = {"git": scratch / "git", FLOG: scratch / "flog"}
    for tool, directory in tools.items():
        shutil.copytree(source, directory, symlinks=True)
        output(tool, "-C", directory, "init", "-q")
    files = sorted(file.relative_to(source) for file in source.rglob("*") if file.is_file() and not file.is_symlink())

    def run(tool: str, *words: str) -> Cost:
        return measure(tool, "-C", tools[tool], *words)

    def first_commit(tool: str) -> Cost:
        os.sync()
        add, commit = run(tool, "add", "-A"), run(tool, "commit", "-qm", "First")
        return Cost(add.seconds + commit.seconds, max(add.mib, commit.mib))

    def status(tool: str) -> Cost:
        return run(tool, "status")

    def commit_one(tool: str) -> Cost:
        with open(tools[tool] / files[len(files) // 2], "a") as file:
            file.write("one more line\n")
        return run(tool, "commit", "-qam", "One more line")

    def gc(tool: str) -> Cost:
        os.sync()
        return run(tool, "gc", "-q")

    def checkout(tool: str) -> Cost:
        # Moved aside, not deleted: ext4 is slow to hand out inodes that were freed a moment ago.
        aside = Path(tempfile.mkdtemp(dir=scratch))
        for entry in tools[tool].iterdir():
            if entry.name not in (".git", ".flog"):
                entry.rename(aside / entry.name)
        os.sync()
        return run(tool, "checkout", "-q", "--", ".")

    rows = []
    for name, step, runs in [
        ("first `add -A` and `commit`", first_commit, 1),
        ("`status`, clean", status, 21),
        ("`commit -a` of one file", commit_one, 21),
        ("`gc`, against plain `git gc`", gc, 1),
        ("`checkout` of every file", checkout, 3),
    ]:
        rows.append(race_row(name, race(lambda: step("git"), lambda: step(FLOG), runs)))
        os.sync()
    rows.append(race_row("`fsck`", race(lambda: run("git", "fsck"), lambda: run(FLOG, "fsck"), 1)))
    sizes = [bytes_under(tools["git"] / ".git"), bytes_under(tools[FLOG] / ".flog")]
    rows.append(["size after `gc`", *(f"{size / 1e6:.0f} MB" for size in sizes), f"{sizes[1] / sizes[0]:.2f}", ""])
    table([f"{len(files):,} files", *RACE_HEADER], rows)


def main() -> None:
    modes = {"history": history, "tree": tree}
    if len(sys.argv) < 3 or sys.argv[1] not in modes:
        sys.exit(__doc__)
    for source in sys.argv[2:]:
        with tempfile.TemporaryDirectory() as scratch:
            modes[sys.argv[1]](Path(source), Path(scratch))


if __name__ == "__main__":
    main()
