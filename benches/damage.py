#!/usr/bin/env python3
"""Damages a packed history at random, in one place at a time, and counts the file versions that are lost.

usage: damage.py GIT_REPO
"""

import random
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from common import AGGRESSIVE, ENV, FLOG, both, name_of, output, table

SECTOR = 4096
# How many versions are read after each harm. They are drawn anew each time.
SAMPLED = 200
# flog's files are repaired and compared after one harm in so many.
REPAIRED_EVERY = 5

Harm = Callable[[bytearray, random.Random], None]


def flip_bit(data: bytearray, dice: random.Random) -> None:
    data[dice.randrange(len(data))] ^= 1 << dice.randrange(8)


def zero_sector(data: bytearray, dice: random.Random) -> None:
    start = dice.randrange(0, len(data), SECTOR)
    end = min(start + SECTOR, len(data))
    data[start:end] = bytes(end - start)


TRIALS: list[tuple[str, Harm, int]] = [("flipped bits", flip_bit, 1000), ("zeroed sectors", zero_sector, 200)]


@dataclass
class Subject:
    """One tool's repository, and the files that its history is in."""

    tool: str
    repository: Path
    files: list[Path]

    def count_lost(self, ids: list[bytes], answers: dict[bytes, bytes]) -> int:
        """Both tools stop at a version that they cannot read, so the rest are asked for again."""
        lost = 0
        while ids:
            command = [self.tool, "-C", str(self.repository), "cat-file", "--batch"]
            printed = subprocess.run(command, input=b"".join(ids), capture_output=True, env=ENV, check=False).stdout
            right, at = 0, 0
            while right < len(ids) and printed.startswith(answers[ids[right]], at):
                at += len(answers[ids[right]])
                right += 1
            lost += right < len(ids)
            ids = ids[right + 1 :]
        return lost

    def try_harm(self, harm: Harm, trials: int, answers: dict[bytes, bytes]) -> list[str]:
        dice = random.Random(1)
        sound = [file.read_bytes() for file in self.files]
        shares, repaired = [], []
        for trial in range(trials):
            [(file, original)] = dice.choices(list(zip(self.files, sound)), weights=[len(data) for data in sound])
            data = bytearray(original)
            harm(data, dice)
            file.chmod(0o644)
            file.write_bytes(data)
            sample = dice.sample(list(answers), min(SAMPLED, len(answers)))
            shares.append(self.count_lost(sample, answers) / len(sample))
            if self.tool == FLOG and trial % REPAIRED_EVERY == 0:
                output(FLOG, "-C", self.repository, "fsck", "--repair", ok=(0, 1))
                repaired.append(file.read_bytes() == original)
            file.write_bytes(original)
        mended = f"{sum(repaired)} of {len(repaired)}" if repaired else ""
        return [f"{sum(share > 0 for share in shares)}", f"{sum(shares) / trials:.2%}", f"{max(shares):.1%}", mended]


def right_answers(git: Path) -> dict[bytes, bytes]:
    """What `cat-file --batch` prints for each blob, by the line that asks for it."""
    listing = output("git", "-C", git, "cat-file", "--batch-all-objects", "--batch-check").splitlines()
    blobs = [line for line in listing if b" blob " in line]
    printed = output("git", "-C", git, "cat-file", "--batch", stdin=b"".join(line[:40] + b"\n" for line in blobs))
    answers, at = {}, 0
    for line in blobs:
        end = at + len(line) + int(line.split()[2]) + 2
        answers[line[:40] + b"\n"] = printed[at:end]
        at = end
    return answers


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    source = Path(sys.argv[1])
    with tempfile.TemporaryDirectory() as scratch:
        git, flog = both(source, Path(scratch))
        output("git", "-C", git, *AGGRESSIVE)
        answers = right_answers(git)
        subjects = {
            "git": Subject("git", git, [file for file in (git / "objects/pack").iterdir() if file.suffix in (".pack", ".idx")]),
            "flog": Subject(FLOG, flog, list((flog / ".flog/objects/pack").iterdir())),
        }
        rows = [
            [f"{name}, {trials:,} {kind}", *subject.try_harm(harm, trials, answers)]
            for kind, harm, trials in TRIALS
            for name, subject in subjects.items()
        ]
    table([name_of(source), "Harms that lost any", "Versions lost, mean", "Worst", "Repaired byte for byte"], rows)


if __name__ == "__main__":
    main()
