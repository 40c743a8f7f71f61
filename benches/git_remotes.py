#!/usr/bin/env python3
"""Prints what flog costs against a git remote, and what git costs against a store.

usage: git_remotes.py clone GIT_REPO...     a clone's size beside an import's
       git_remotes.py commit GIT_REPO FILE  pushing and fetching one commit; .ci/with-servers adds ssh
       git_remotes.py store GIT_REPO FILE   a store that git fills, beside flog's own
"""

import os
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from common import ENV, FLOG, bytes_under, duration, measure, name_of, output, table
from remotes import ROUNDS, change_a_line

TOOLS = ("git", FLOG)


def clone_row(source: Path, scratch: Path) -> list[str]:
    imported = measure(FLOG, "import", source, scratch / "import")
    cloned = measure(FLOG, "clone", source, scratch / "clone")
    sizes = [bytes_under(scratch / name / ".flog") for name in ("import", "clone")]
    share = f"{sizes[1] / sizes[0]:.2f}"
    times = [duration(imported.seconds), duration(cloned.seconds)]
    return [name_of(source), *(f"{size // 1000:,}" for size in sizes), share, *times, f"{cloned.mib:.0f}"]


def clones(sources: list[Path], scratch: Path) -> None:
    rows = [clone_row(source, Path(tempfile.mkdtemp(dir=scratch))) for source in sources]
    table(["History", "Import KB", "Clone KB", "Ratio", "Import", "Clone", "MiB of memory"], rows)


@contextmanager
def daemon(top: Path) -> Iterator[str]:
    """The address of a `git daemon` on loopback that serves `top`."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    program = Path(output("git", "--exec-path").decode().strip()) / "git-daemon"
    flags = ["--listen=127.0.0.1", f"--port={port}", f"--base-path={top}", "--export-all", "--enable=receive-pack"]
    with subprocess.Popen([program, *flags], env=ENV) as server:
        time.sleep(0.5)
        try:
            yield f"git://127.0.0.1:{port}"
        finally:
            server.terminate()


def commit_row(way: str, address: str, file: str, scratch: Path) -> list[str]:
    """Each tool pushes a commit in turn, and each fetches what the other pushed."""
    clones = {tool: Path(tempfile.mkdtemp(dir=scratch)) for tool in TOOLS}
    for tool, clone in clones.items():
        output(tool, "clone", address, clone)
    commits = int(output(FLOG, "-C", clones[FLOG], "rev-list", "--count", "HEAD"))
    pushes: dict[str, list[float]] = {tool: [] for tool in TOOLS}
    fetches: dict[str, list[float]] = {tool: [] for tool in TOOLS}
    for number in range(ROUNDS):
        for writer, reader in (TOOLS, TOOLS[::-1]):
            change_a_line(writer, clones[writer] / file, number)
            os.sync()
            pushes[writer].append(measure(writer, "-C", clones[writer], "push").seconds)
            os.sync()
            fetches[reader].append(measure(reader, "-C", clones[reader], "fetch").seconds)
            output(reader, "-C", clones[reader], "merge", "--ff-only", "@{u}")
    row = [way, f"{commits:,}"]
    for times in (pushes, fetches):
        git, flog = (statistics.median(times[tool]) for tool in TOOLS)
        row += [duration(git), duration(flog), f"{flog / git:.2f}"]
    return row


def one_commit(source: Path, file: str, scratch: Path) -> None:
    """The whole history by each way, and by path also the shortest one that has the same files."""
    whole, short = scratch / "whole.git", scratch / "short.git"
    output("git", "clone", "-q", "--bare", "--no-local", source, whole)
    output("git", "init", "-q", "--bare", "-b", "master", short)
    root = output("git", "-C", whole, "commit-tree", "-m", "Newest", "HEAD^{tree}").decode().strip()
    output("git", "-C", whole, "push", "-q", short, f"{root}:refs/heads/master")
    rows = [commit_row("Path", str(remote), file, scratch) for remote in (short, whole)]
    with daemon(scratch) as address:
        rows.append(commit_row("`git daemon`", f"{address}/whole.git", file, scratch))
    if server := os.environ.get("FLOG_TEST_SSH"):
        ENV["GIT_SSH_COMMAND"] = f"ssh -F {os.environ['FLOG_TEST_SSH_CONFIG']}"
        rows.append(commit_row("ssh", f"{server}{whole}", file, scratch))
    table(["Way", "Commits", "git's push", "flog's", "Ratio", "git's fetch", "flog's", "Ratio"], rows)


def store_of_git(source: Path, file: str, scratch: Path) -> None:
    ENV["PATH"] = f"{Path(FLOG).parent}:{ENV['PATH']}"
    rows = []
    for tool in TOOLS:
        place = Path(tempfile.mkdtemp(dir=scratch))
        clone, store = place / "clone", place / "store"
        output(tool, "clone", source, clone)
        branch = output(tool, "-C", clone, "rev-parse", "--abbrev-ref", "HEAD").decode().strip()
        output(FLOG, "init", "--bare", "-b", branch, store)
        push = [tool, "-C", str(clone), "push", f"flog::{store}", branch]
        first = measure(*push)
        size = bytes_under(store / "files")
        cloned = measure(tool, "clone", f"flog::{store}", place / "again")
        change_a_line(tool, clone / file, 0)
        line = measure(*push)
        added = bytes_under(store / "files") - size
        times = [duration(cost.seconds) for cost in (first, cloned, line)]
        rows.append([Path(tool).name, f"{size:,}", f"{added:,}", *times])
    table(["Pushed by", "Store's bytes", "A line adds", "First push", "Clone", "Push a line"], rows)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        match sys.argv[1:]:
            case ["clone", *sources] if sources:
                clones([Path(source) for source in sources], scratch)
            case ["commit", source, file]:
                one_commit(Path(source), file, scratch)
            case ["store", source, file]:
                store_of_git(Path(source), file, scratch)
            case _:
                sys.exit(__doc__)


if __name__ == "__main__":
    main()
