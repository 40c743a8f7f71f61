#!/usr/bin/env python3
"""Prints flog's size beside git's, the effect of each packing idea, and the time to read versions.

usage: size.py [--chart FILE.svg] GIT_REPO... [--documents GIT_REPO...]
"""

import random
import shutil
import statistics
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from common import AGGRESSIVE, FLOG, Cost, both, bytes_under, duration, full_gc, git_size, measure, name_of, output, race, table

VARIANTS = {
    "Centre only": ["--phases", "1", "--cumulative", "0"],
    "Four phases": ["--phases", "4", "--cumulative", "0"],
    "No clustering": ["--no-cluster"],
    "Fixed runs": [],
    "Default": [],
    # Last, since the documents that it unfolds stay so.
    "`--aggressive`": ["--aggressive"],
}
SAMPLED = 1000
SAMPLED_ALONE = 100
SAMPLED_AGGRESSIVE = 5
SAMPLED_DOCUMENTS = 30


@dataclass
class Result:
    name: str
    git_default: int
    git_best: int
    flog: dict[str, int]
    # Seconds to read the sample, as `read_times` gives them.
    reads: list[float]

    def share(self, variant: str) -> float:
        return self.flog[variant] / self.git_best


@dataclass
class HistoryResult(Result):
    # The row for the table of `gc --aggressive`.
    aggressive: list[str]


@dataclass
class DocumentResult(Result):
    """Its `reads` are flog's alone, each of one version in a process of its own."""

    first_gc: Cost
    later_gc: Cost


def run(source: Path, scratch: Path) -> HistoryResult:
    git, flog = both(source, scratch)
    output("git", "-C", git, "repack", "-q", "-adf")
    git_default = git_size(git)
    git_repack = measure("git", "-C", git, *AGGRESSIVE)
    listing = output("git", "-C", git, "cat-file", "--batch-all-objects", "--batch-check").splitlines()
    blobs = random.Random(1).choices([line[:40].decode() for line in listing if b" blob " in line], k=SAMPLED)
    sample = scratch / "sample"
    sample.write_text("".join(f"{blob}\n" for blob in blobs))

    def read_times() -> list[float]:
        """git's and flog's for the whole sample, and then for one version in a process of its own."""
        reading = lambda tool, repository: lambda: measure(tool, "-C", repository, "cat-file", "--batch", stdin=sample)
        alone = lambda tool, repository, turns: lambda: measure(tool, "-C", repository, "cat-file", "blob", next(turns))
        together = race(reading("git", git), reading(FLOG, flog), 7)
        apart = race(alone("git", git, iter(blobs)), alone(FLOG, flog, iter(blobs)), SAMPLED_ALONE)
        return [cost.seconds for cost in (*together, *apart)]

    sizes, reads = {}, {}
    for variant, flags in VARIANTS.items():
        output(FLOG, "-C", flog, "config", "gc.shiftRule", str(variant != "Fixed runs").lower())
        cost = full_gc(flog, *flags)
        (flog / ".flog/config").unlink()
        sizes[variant] = bytes_under(flog / ".flog")
        if variant in ("Default", "Fixed runs"):
            reads[variant] = read_times()
        if variant == "Default":
            shutil.rmtree(scratch / "usual", ignore_errors=True)
            shutil.copytree(flog, scratch / "usual")
        if variant == "`--aggressive`":
            usual_log, log = race(lambda: measure(FLOG, "-C", scratch / "usual", "log"), lambda: measure(FLOG, "-C", flog, "log"), 21)
            slowest = max(measure(FLOG, "-C", flog, "cat-file", "blob", blob).seconds for blob in blobs[:SAMPLED_AGGRESSIVE])
            ratios = [f"{cost.seconds / git_repack.seconds:.2f}", f"{cost.mib:.0f}", f"{log.seconds / usual_log.seconds:.2f}"]
            aggressive = [name_of(source), duration(git_repack.seconds), duration(cost.seconds), *ratios, duration(slowest)]
    return HistoryResult(name_of(source), git_default, git_size(git), sizes, [*reads["Default"], *reads["Fixed runs"]], aggressive)


def run_documents(source: Path, scratch: Path) -> DocumentResult:
    git, flog = scratch / "git", scratch / "flog"
    for old in (git, flog):
        shutil.rmtree(old, ignore_errors=True)
    output("git", "clone", "-q", "--bare", "--no-hardlinks", source, git)
    git_as_cloned = git_size(git)
    output("git", "-C", git, *AGGRESSIVE)
    output(FLOG, "-c", "gc.unfold=false", "import", git, flog)
    sizes = {"Not unfolded": bytes_under(flog / ".flog")}
    first_gc = full_gc(flog)
    full_gc(flog, "--aggressive")
    sizes["`--aggressive`"] = bytes_under(flog / ".flog")
    later_gc = full_gc(flog)
    sizes["Default"] = bytes_under(flog / ".flog")

    listing = output("git", "-C", git, "cat-file", "--batch-all-objects", "--batch-check").decode().splitlines()
    sample = random.Random(1).choices([line[:40] for line in listing if " blob " in line], k=SAMPLED_DOCUMENTS)
    reads = [measure(FLOG, "-C", flog, "cat-file", "blob", blob).seconds for blob in sample]
    return DocumentResult(name_of(source), git_as_cloned, git_size(git), sizes, reads, first_gc, later_gc)


def document_table(results: list[DocumentResult]) -> None:
    variants = ["Not unfolded", "`--aggressive`", "Default"]
    rows = []
    for result in results:
        kilobytes = [f"{size / 1000:,.0f}" for size in (result.git_best, result.flog["Default"])]
        shares = [f"{result.share(variant):.3f}" for variant in variants]
        times = [duration(seconds) for seconds in (result.first_gc.seconds, result.later_gc.seconds, max(result.reads))]
        rows.append([result.name, *kilobytes, *shares, *times, f"{max(result.first_gc.mib, result.later_gc.mib):.0f}"])
    table(["History", "git's best KB", "flog KB", *variants, "First `gc`", "Later `gc`", "Slowest read", "`gc`'s MiB"], rows)


def chart(results: list[Result]) -> str:
    left, width, step = 110, 460, 30
    height = 60 + step * len(results)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{left + width + 90}" height="{height}" font-family="sans-serif" font-size="13">',
        '<rect width="100%" height="100%" fill="#fff"/>',
        f'<text x="{left}" y="24" font-weight="bold">Size in flog (blue) within git\'s best size (grey)</text>',
    ]
    for row, result in enumerate(results):
        top, share = 40 + step * row, result.share("Default")
        parts += [
            f'<text x="{left - 10}" y="{top + 16}" text-anchor="end">{result.name}</text>',
            f'<rect x="{left}" y="{top}" width="{width}" height="22" fill="#ddd"/>',
            f'<rect x="{left}" y="{top}" width="{width * share:.0f}" height="22" fill="#2166ac"/>',
            f'<text x="{left + width * share + 6:.0f}" y="{top + 16}">{share:.0%}</text>',
            f'<text x="{left + width + 8}" y="{top + 16}" fill="#555">{result.git_best / 1000:,.0f} KB</text>',
        ]
    return "\n".join([*parts, "</svg>\n"])


def history_tables(results: list[HistoryResult]) -> None:
    kilobytes = lambda result: [f"{size / 1000:,.0f}" for size in (result.git_default, result.git_best, result.flog["Default"])]
    means = [f"{statistics.geometric_mean(result.share(variant) for result in results):.3f}" for variant in VARIANTS]
    table(
        ["History", "git KB", "git's best KB", "flog KB", *VARIANTS],
        [[result.name, *kilobytes(result), *(f"{result.share(variant):.3f}" for variant in VARIANTS)] for result in results]
        + [["Geometric mean", "", "", "", *means]],
    )
    table(["`gc --aggressive`", "git's repack", "flog", "Ratio", "MiB", "`log`", "Slowest read"], [result.aggressive for result in results])
    cells = lambda reads, at: [duration(reads[at]), f"{reads[at + 1] / reads[at]:.2f}", f"{reads[at + 5] / reads[at + 4]:.2f}"]
    table(
        ["Reading", f"{SAMPLED:,} versions: git", "Shift rule", "Fixed runs", "One version: git", "Shift rule", "Fixed runs"],
        [[result.name, *cells(result.reads, 0), *cells(result.reads, 2)] for result in results],
    )


def main() -> None:
    arguments = sys.argv[1:]
    drawing, sources = (arguments[1], arguments[2:]) if arguments[:1] == ["--chart"] else (None, arguments)
    split = sources.index("--documents") if "--documents" in sources else len(sources)
    with tempfile.TemporaryDirectory() as scratch:
        results = [run(Path(source), Path(scratch)) for source in sources[:split]]
        documents = [run_documents(Path(source), Path(scratch)) for source in sources[split + 1 :]]
    if not results and not documents:
        sys.exit(__doc__)

    if results:
        history_tables(results)
    if documents:
        document_table(documents)
    if drawing:
        Path(drawing).write_text(chart([*results, *documents]))


if __name__ == "__main__":
    main()
