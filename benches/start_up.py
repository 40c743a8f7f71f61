#!/usr/bin/env python3
"""Writes src/start_up.ld, which has the linker put the functions of short commands side by side.

usage: start_up.py GIT_REPO FILE

It runs a release build under valgrind, on a history in which FILE has many versions. A name that
has gone out of date does no harm, so once before a release is often enough.
"""

import re
import sys
import tempfile
from pathlib import Path

from common import FLOG, ROOT, output

# The hashes in Rust's two kinds of symbol, which change from build to build.
HASH = re.compile(r"(?<=17h)[0-9a-f]{16}E.*|(?<=Cs)[0-9A-Za-z]+(?=_)|\.llvm\..*")
HEADER = "/* Written by benches/start_up.py. */\nSECTIONS { .text.start_up : {\n"
FOOTER = "} } INSERT BEFORE .text;\n"


def pattern(symbol: str) -> str:
    return HASH.sub("*", symbol)


def patterns_run(work: Path, command: list[str]) -> list[str]:
    profile = work.parent / "profile"
    output("valgrind", "-q", "--tool=callgrind", "--demangle=no", f"--callgrind-out-file={profile}", FLOG, "-C", work, *command)
    symbols = re.findall(r"^c?fn=\(\d+\) ([\w.$]+)", profile.read_text(), re.MULTILINE)
    return sorted({pattern(symbol) for symbol in symbols})


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    source, file = sys.argv[1:]
    listing = output("nm", "--defined-only", "--format=just-symbols", FLOG).decode()
    own = {pattern(symbol) for symbol in listing.split()}
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch) / "work"
        output(FLOG, "import", source, work)
        oldest = output(FLOG, "-C", work, "log", "--format=%H", "-40", "--", file).decode().split()[-1]
        blob = output(FLOG, "-C", work, "rev-parse", f"{oldest}:{file}").decode().strip()
        with (work / file).open("a") as edited:
            edited.write("An edit\n")
        commands = [
            ["cat-file", "blob", blob],
            ["show", f"{oldest}:{file}"],
            ["rev-parse", "HEAD~2"],
            ["status", "--porcelain"],
            ["log", "-3"],
            ["diff"],
            ["add", file],
            ["commit", "-m", "Edit"],
        ]
        # In this order, so that each command's own functions lie together.
        run = dict.fromkeys(name for command in commands for name in patterns_run(work, command))
    lines = [f"*(.text*.{name})\n" for name in run if name in own]
    (ROOT / "src/start_up.ld").write_text(HEADER + "".join(lines) + FOOTER)


if __name__ == "__main__":
    main()
