#!/usr/bin/env python3
"""Prints what clones, pushes and fetches cost, beside git over ssh and git-remote-s3.

usage: remotes.py clone GIT_REPO...       whole and partial clones, and the first push
       remotes.py line GIT_REPO FILE      one changed line; run it under .ci/with-servers
       remotes.py pushes GIT_REPO FILE    a clone after 1,000 single pushes
       remotes.py growth GIT_REPO         one changed line after a tenth of a history, and after all
       remotes.py large                   a 1 MiB edit of a 1 GiB file
"""

import json
import os
import random
import re
import shutil
import socket
import socketserver
import statistics
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from common import (
    AGGRESSIVE,
    ENV,
    FLOG,
    Cost,
    Word,
    both,
    bytes_under,
    duration,
    measure,
    name_of,
    output,
    race,
    table,
)

MIB = 1 << 20
ROUNDS = 21
PUSHES = 1000
REQUEST_LINE = re.compile(rb"(?:GET|PUT|HEAD|POST|DELETE) /\S* HTTP/1\.1\r\n")


@dataclass
class Traffic:
    total: int
    requests: int
    manifest: int = 0
    # What a compaction after a push moved.
    compaction: int = 0

    @property
    def payload(self) -> int:
        return self.total - self.manifest


def transfer(repository: Path, *command: Word) -> Traffic:
    """Runs a flog command, and returns the traffic that it reports."""
    report = json.loads(output(FLOG, "-C", repository, *command, "--json"))
    compaction = report.get("compaction") or {"bytes": 0}
    return Traffic(report["bytes"], report["requests"], report["manifest_bytes"], compaction["bytes"])


def new_store(repository: Path, store: Word) -> Traffic:
    """Pushes all of a repository to a new store, which becomes its origin."""
    branch = output(FLOG, "-C", repository, "rev-parse", "--abbrev-ref", "HEAD").decode().strip()
    output(FLOG, "init", "--bare", "-b", branch, store)
    output(FLOG, "-C", repository, "remote", "add", "origin", store)
    return transfer(repository, "push", "-u", "origin", branch)


def change_a_line(tool: str, file: Path, number: int) -> None:
    lines = file.read_bytes().split(b"\n")
    lines[random.Random(number).randrange(len(lines))] += b" changed %d" % number
    file.write_bytes(b"\n".join(lines))
    output(tool, "-C", file.parent, "commit", "-qam", f"Change {number}")


def pack_parts(store: Path) -> tuple[int, int]:
    """The bytes of a store's tables, commits and trees, and those of its content."""
    files = [line.split() for line in (store / "flog-manifest").read_text().splitlines() if line.startswith("file ")]
    heads = sum(int(fields[3]) for fields in files)
    return heads, sum(int(fields[2]) for fields in files) - heads


def newest_content(repository: Path, scratch: Path) -> int:
    """What the files of the newest commit take, packed alone."""
    alone = scratch / "alone"
    output(FLOG, "init", alone)
    for path in output(FLOG, "-C", repository, "ls-files", "-z").split(b"\0")[:-1]:
        name = os.fsdecode(path)
        (alone / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(repository / name, alone / name, follow_symlinks=False)
    output(FLOG, "-C", alone, "add", "-A", "-f")
    output(FLOG, "-C", alone, "commit", "-m", "Newest")
    new_store(alone, scratch / "alone.flog")
    return pack_parts(scratch / "alone.flog")[1]


def clone_row(source: Path, scratch: Path) -> list[str]:
    git, flog = both(source, scratch)
    output("git", "-C", git, *AGGRESSIVE)
    output(FLOG, "-C", flog, "gc", "--prune=now")
    packed = bytes_under(flog / ".flog/objects")
    store, target = scratch / "store.flog", scratch / "clone"
    pushed = new_store(flog, store)

    def fresh(*command: Word) -> Cost:
        shutil.rmtree(target, ignore_errors=True)
        os.sync()
        return measure(*command, target)

    whole = transfer(scratch, "clone", store, "whole")
    shallow = transfer(scratch, "clone", "--depth", "1", store, "shallow")
    needed = pack_parts(store)[0] + newest_content(flog, scratch)
    theirs, ours = race(lambda: fresh("git", "clone", "--no-local", git), lambda: fresh(FLOG, "clone", store), 5)
    shares = [pushed.total / packed, whole.total / packed, shallow.total / needed, ours.seconds / theirs.seconds]
    times = [duration(theirs.seconds), duration(ours.seconds)]
    return [name_of(source), f"{packed // 1000:,}", *(f"{share:.2f}" for share in shares[:3]), *times, f"{shares[3]:.2f}"]


def clones(sources: list[Path], scratch: Path) -> None:
    rows = [clone_row(source, Path(tempfile.mkdtemp(dir=scratch))) for source in sources]
    table(["History", "Packed KB", "First push", "Clone", "`--depth 1`", "git's clone", "flog's", "Ratio"], rows)


@contextmanager
def counted_endpoint(endpoint: str, count: Traffic) -> Iterator[str]:
    """An endpoint that passes all on to `endpoint`, and adds the bytes and requests to `count`."""
    address = urlsplit(endpoint)

    def pump(source: socket.socket, sink: socket.socket) -> None:
        try:
            while data := source.recv(1 << 16):
                count.total += len(data)
                count.requests += len(REQUEST_LINE.findall(data))
                sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)
        except OSError:
            pass

    class Relay(socketserver.BaseRequestHandler):
        def handle(self) -> None:
            with socket.create_connection((address.hostname, address.port or 80)) as server:
                threading.Thread(target=pump, args=(server, self.request), daemon=True).start()
                pump(self.request, server)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as relay:
        relay.daemon_threads = True
        threading.Thread(target=relay.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{relay.server_address[1]}"
        relay.shutdown()


Meter = Callable[[Path, list[str]], Traffic]


def line_row(name: str, tool: str, writer: Path, address: str, file: str, meter: Meter) -> list[str]:
    """The first push, a clone, and the medians of pushing and fetching one changed line."""
    reader = writer.with_name(writer.name + "-reader")
    output(tool, "-C", writer, "remote", "add", "there", address)
    first = meter(writer, ["push", "there", "master"])
    cloned = meter(writer.parent, ["clone", "-b", "master", address, str(reader)])
    pushes, fetches = [], []
    for number in range(ROUNDS):
        change_a_line(tool, writer / file, number)
        pushes.append(meter(writer, ["push", "there", "master"]))
        fetches.append(meter(reader, ["fetch"]))
    idle = meter(reader, ["fetch"])

    def cell(runs: list[Traffic]) -> str:
        requests = statistics.median(run.requests for run in runs)
        return f"{statistics.median(run.payload for run in runs):,.0f}" + (f" in {requests:.0f}" if requests else "")

    return [name, *map(cell, ([first], [cloned], pushes, fetches, [idle]))]


def one_line(source: Path, file: str, scratch: Path) -> None:
    ssh = f"ssh -F {os.environ['FLOG_TEST_SSH_CONFIG']}"
    host, tap, wire = os.environ["FLOG_TEST_SSH"], scratch / "tap", Traffic(0, 0)
    keys = {"AWS_ACCESS_KEY_ID": "flog-test-key", "AWS_SECRET_ACCESS_KEY": "flog-test-secret", "AWS_REGION": "us-east-1"}
    ENV.update(keys, AWS_EC2_METADATA_DISABLED="true", GIT_SSH_VARIANT="ssh", FLOG_SSH_COMMAND=ssh)
    ENV["GIT_SSH_COMMAND"] = f'tapped() {{ tee -a {tap} | {ssh} "$@" | tee -a {tap}; }}; tapped'

    def own_report(directory: Path, words: list[str]) -> Traffic:
        return transfer(directory, *words)

    def through_ssh(directory: Path, words: list[str]) -> Traffic:
        tap.write_bytes(b"")
        output("git", "-C", directory, *words)
        return Traffic(tap.stat().st_size, 0)

    def on_the_wire(tool: str) -> Meter:
        def meter(directory: Path, words: list[str]) -> Traffic:
            wire.total = wire.requests = 0
            output(tool, "-C", directory, *words)
            return Traffic(wire.total, wire.requests)

        return meter

    packed, _ = both(source, scratch)
    output("git", "-C", packed, *AGGRESSIVE)
    output("git", "init", "-q", "--bare", scratch / "ssh.git")
    output(FLOG, "init", "--bare", scratch / "ssh.flog")
    contestants = [
        ("flog, ssh, by its own count", FLOG, f"{host}{scratch}/ssh.flog", own_report),
        ("flog, S3, by its own count", FLOG, "s3://flog-test/counted", own_report),
        ("flog, S3, on the wire", FLOG, "s3://flog-test/tapped", on_the_wire(FLOG)),
        ("git, ssh, inside the channel", "git", f"{host}{scratch}/ssh.git", through_ssh),
        ("git-remote-s3, on the wire", "git", "s3://flog-test/git", on_the_wire("git")),
    ]
    rows = []
    with counted_endpoint(os.environ["FLOG_TEST_S3"], wire) as ENV["AWS_ENDPOINT_URL"]:
        for number, (name, tool, address, meter) in enumerate(contestants):
            writer = scratch / f"writer{number}"
            output(tool, "clone" if tool == "git" else "import", packed, writer)
            rows.append(line_row(name, tool, writer, address, file, meter))
    table(["Bytes, in requests", "First push", "Clone", "Push a line", "Fetch it", "Idle fetch"], rows)


def many_pushes(source: Path, file: str, scratch: Path) -> None:
    """Clones after each of the last 100 pushes, so that the worst moment is among them."""
    _, flog = both(source, scratch)
    store = scratch / "store.flog"
    new_store(flog, store)
    pushes, cloned = [], []
    for number in range(PUSHES):
        change_a_line(FLOG, flog / file, number)
        pushes.append(transfer(flog, "push"))
        if number >= PUSHES - 100:
            cloned.append(transfer(scratch, "clone", store, f"clone{number}"))
    output(FLOG, "-C", flog, "gc", "--prune=now")
    packed = bytes_under(flog / ".flog/objects")
    compactions = [push.compaction for push in pushes if push.compaction]
    table(
        [f"After {PUSHES:,} pushes", "Median", "Most"],
        [
            [name, f"{statistics.median(values):,.{digits}f}", f"{max(values):,.{digits}f}"]
            for name, digits, values in (
                ("A clone's requests", 0, [float(clone.requests) for clone in cloned]),
                ("Its bytes, as a share of the packed size", 2, [clone.total / packed for clone in cloned]),
                ("A push's bytes, without the manifest", 0, [float(push.payload) for push in pushes]),
                ("The manifest's bytes, read and written", 0, [float(push.manifest) for push in pushes]),
                (f"The bytes of each of {len(compactions)} compactions", 0, [float(size) for size in compactions]),
            )
        ],
    )


def growth_row(git: Path, back: int, scratch: Path) -> list[str]:
    cut, writer, reader = scratch / "cut.git", scratch / "writer", scratch / "reader"
    output("git", "init", "-q", "--bare", "-b", "master", cut)
    output("git", "-C", git, "push", "-q", cut, f"HEAD~{back}:refs/heads/master")
    output(FLOG, "import", cut, writer)
    (writer / "table").write_bytes(b"".join(b"row %d\n" % number for number in range(10_000)))
    output(FLOG, "-C", writer, "add", "table")
    output(FLOG, "-C", writer, "commit", "-m", "Add a table")
    new_store(writer, scratch / "store.flog")
    output(FLOG, "clone", scratch / "store.flog", reader)
    times: list[tuple[float, float]] = []
    traffic: list[tuple[int, int]] = []
    for number in range(ROUNDS):
        change_a_line(FLOG, writer / "table", number)
        times.append((measure(FLOG, "-C", writer, "push").seconds, measure(FLOG, "-C", reader, "fetch").seconds))
        change_a_line(FLOG, writer / "table", ROUNDS + number)
        traffic.append((transfer(writer, "push").payload, transfer(reader, "fetch").payload))
    commits = int(output(FLOG, "-C", writer, "rev-list", "--count", "HEAD"))
    seconds = [duration(statistics.median(column)) for column in zip(*times, strict=True)]
    return [f"{commits:,}", *seconds, *(f"{statistics.median(column):,.0f}" for column in zip(*traffic, strict=True))]


def growth(source: Path, scratch: Path) -> None:
    count = int(output("git", "-C", source, "rev-list", "--count", "--first-parent", "HEAD"))
    rows = [growth_row(source, back, Path(tempfile.mkdtemp(dir=scratch))) for back in (count * 9 // 10, 0)]
    table(["Commits", "Push", "Fetch", "Bytes pushed", "Bytes fetched"], rows)


def large(scratch: Path) -> None:
    writer, reader, store = scratch / "writer", scratch / "reader", scratch / "store.flog"
    output(FLOG, "init", writer)
    with open(writer / "big", "wb") as file:
        file.writelines(os.urandom(MIB) for _ in range(1024))
    output(FLOG, "-C", writer, "add", "big")
    output(FLOG, "-C", writer, "commit", "-m", "First")
    output(FLOG, "init", "--bare", store)
    output(FLOG, "-C", writer, "remote", "add", "origin", store)

    def edit(offset: int) -> None:
        with open(writer / "big", "r+b") as file:
            file.seek(offset)
            file.write(os.urandom(MIB))
        output(FLOG, "-C", writer, "commit", "-am", "Edit")

    def row(name: str, cost: Cost, traffic: Traffic | None = None) -> list[str]:
        return [name, f"{traffic.total / MIB:.2f}" if traffic else "", duration(cost.seconds), f"{cost.mib:.0f}"]

    rows = [row("First push", measure(FLOG, "-C", writer, "push", "-u", "origin", "master"))]
    rows.append(row("Clone", measure(FLOG, "clone", store, reader)))
    edit(300 * MIB + 12_345)
    costs = measure(FLOG, "-C", writer, "push"), measure(FLOG, "-C", reader, "fetch")
    edit(700 * MIB + 54_321)
    rows.append(row("Push the edit", costs[0], transfer(writer, "push")))
    rows.append(row("Fetch it", costs[1], transfer(reader, "fetch")))
    table(["A 1 GiB file", "MiB moved", "Time", "MiB of memory"], rows)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        match sys.argv[1:]:
            case ["clone", *sources] if sources:
                clones([Path(source) for source in sources], scratch)
            case ["line", source, file]:
                one_line(Path(source), file, scratch)
            case ["pushes", source, file]:
                many_pushes(Path(source), file, scratch)
            case ["growth", source]:
                growth(Path(source), scratch)
            case ["large"]:
                large(scratch)
            case _:
                sys.exit(__doc__)


if __name__ == "__main__":
    main()
