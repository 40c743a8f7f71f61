"""What the benchmarks share: running git and flog, timing them, and printing tables."""

import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FLOG = os.environ.get("FLOG", str(ROOT / "target/release/flog"))
AGGRESSIVE = ["repack", "-q", "-adf", "--window=250", "--depth=50"]

Word = str | Path

# Neither tool sees the user's settings, and git does no housekeeping behind the clock.
ENV = {
    "PATH": os.environ["PATH"],
    "HOME": "/nonexistent",
    "GIT_CONFIG_NOSYSTEM": "1",
    "GIT_CONFIG_COUNT": "1",
    "GIT_CONFIG_KEY_0": "gc.auto",
    "GIT_CONFIG_VALUE_0": "0",
    **{
        f"{tool}_{role}_{field}": value
        for tool in ("GIT", "FLOG")
        for role in ("AUTHOR", "COMMITTER")
        for field, value in (("NAME", "Bench"), ("EMAIL", "bench@example.org"))
    },
}


def output(*command: Word, stdin: bytes = b"", ok: Sequence[int] = (0,)) -> bytes:
    """Runs a command and returns what it printed."""
    done = subprocess.run(command, input=stdin, capture_output=True, env=ENV, check=False)
    if done.returncode not in ok:
        sys.exit(f"{command} failed:\n{done.stderr.decode(errors='replace')}")
    return done.stdout


@dataclass
class Cost:
    seconds: float
    mib: float


def measure(*command: Word, stdin: Path | None = None) -> Cost:
    """Runs a command with its output thrown away, and returns its wall time and peak memory."""
    with open(stdin or os.devnull, "rb") as source:
        start = time.perf_counter()
        child = subprocess.Popen(command, stdin=source, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=ENV)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        sys.exit(f"{command} failed with status {child.returncode}")
    return Cost(seconds, usage.ru_maxrss / 1024)


def race(git: Callable[[], Cost], flog: Callable[[], Cost], runs: int) -> tuple[Cost, Cost]:
    """Runs the two in turn, and returns each one's median time and highest memory."""
    pairs = [(git(), flog()) for _ in range(runs)]
    ours, theirs = (
        Cost(statistics.median(pair[side].seconds for pair in pairs), max(pair[side].mib for pair in pairs))
        for side in (1, 0)
    )
    return theirs, ours


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.1f} ms" if seconds < 0.1 else f"{seconds:.2f} s"


def race_row(name: str, costs: tuple[Cost, Cost]) -> list[str]:
    git, flog = costs
    return [name, duration(git.seconds), duration(flog.seconds), f"{flog.seconds / git.seconds:.2f}", f"{flog.mib:.0f}"]


RACE_HEADER = ["git", "flog", "Ratio", "flog's MiB"]


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    for row in (header, ["---"] + ["---:"] * (len(header) - 1), *rows):
        print("| " + " | ".join(row) + " |")
    print(flush=True)


def name_of(repository: Path) -> str:
    return repository.resolve().name.removesuffix(".git")


def git_size(repository: Path) -> int:
    """The bytes of a bare repository's packs and their indexes."""
    return sum(file.stat().st_size for file in (repository / "objects/pack").iterdir() if file.suffix in (".pack", ".idx"))


def bytes_under(directory: Path) -> int:
    """All bytes in a .flog or .git directory, but for the index."""
    return sum(file.stat().st_size for file in directory.rglob("*") if file.is_file() and file != directory / "index")


def both(source: Path, scratch: Path) -> tuple[Path, Path]:
    """A bare clone of `source` and an import of it."""
    git, flog = scratch / "git", scratch / "flog"
    for old in (git, flog):
        shutil.rmtree(old, ignore_errors=True)
    output("git", "clone", "-q", "--bare", "--no-hardlinks", source, git)
    output(FLOG, "import", git, flog)
    return git, flog


def full_gc(repository: Path, *flags: str) -> Cost:
    """A gc that cannot be skipped: one stray object makes it repack everything."""
    output(FLOG, "-C", repository, "hash-object", "-w", "--stdin", stdin=os.urandom(16))
    return measure(FLOG, "-C", repository, "gc", "--prune=now", *flags)
