#!/usr/bin/env python3
"""Times the dashboard's pages for a long run and for a large space, beside a short, small run.

Usage: benches/dashboard.py target/release/entrust [--decisions N] [--keep DIR]
"""

import argparse
import http.client
import math
import shutil
import sqlite3
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from urllib.parse import urlsplit

UUV = Path(__file__).parent.parent / "scenarios" / "uuv"
REPEATS = 5
PLAYED = 100

RELAY_MODEL = """dtmc
const double loss; const int power; const int copies; const int gap;
formula lost = pow(loss / (1 + power / 40) + 0.3 / gap, copies / 10);
module link
  s : [0..2];
  [] s=0 -> 1-lost : (s'=1) + lost : (s'=2);
endmodule
"""
RELAY_MANIFEST = """format = 1
model = "model.prism"
deadline = "10s"
parameters = { loss = 0.5 }
objective = { id = "energy", minimise = "copies * (5 + power)" }
failsafe = { set = { copies = 100 } }
requirements = [
  { id = "R1", property = "P>=0.95 [ F s=1 ]" },
  { id = "R2", property = "copies * gap / P=? [ F s=1 ] <= 1500" },
]

[knobs]
power = { from = 1, to = 100 }
copies = { from = 1, to = 100 }
gap = { from = 1, to = 100 }
"""


def uuv(decisions: int) -> tuple[str, str]:
    """The UUV, with rates that drift so that every observation calls for a decision."""
    manifest = (UUV / "scenario.toml").read_text().split("[monitor]")[0]
    # A busy machine must not cut the run short.
    manifest = manifest.replace('deadline = "2s"', 'deadline = "10s"')
    for step in range(1, decisions):
        phase = step / decisions
        r1 = 4 + 1.6 * math.cos(19 * phase)
        r3 = 3 + 1.5 * math.cos(47 * phase)
        manifest += f'[[timeline]]\nat = "{5 * step}s"\n'
        manifest += f"set = {{ r1 = {r1:.9f}, r3 = {r3:.9f} }}\n"
    return (UUV / "model.prism").read_text(), manifest


def play(entrust: Path, folder: Path, model: str, manifest: str) -> Path:
    run = folder / "run"
    if not run.exists():
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "model.prism").write_text(model)
        (folder / "scenario.toml").write_text(manifest)
        command = [entrust, "run", folder, "--out", run]
        subprocess.run([*map(str, command)], check=True, stdout=subprocess.DEVNULL)
    return run


def lengthen(short: Path, long: Path, decisions: int) -> Path:
    """Repeats a run's rounds, later each time. The copy cannot pass an audit, but can be shown."""
    if long.exists():
        return long
    shutil.copytree(short, long, ignore=shutil.ignore_patterns("cases"))
    database = sqlite3.connect(long / "knowledge.sqlite")
    database.execute("DELETE FROM records WHERE kind = 'closed'")
    last, versions, played = database.execute(
        """SELECT max(number), sum(kind = 'argument'), sum(kind = 'plan') FROM records"""
    ).fetchone()
    for turn in range(1, decisions // played):
        database.execute(
            """INSERT INTO records (kind, subject, at, hash, body)
            SELECT kind, subject + :turn * iif(kind = 'argument', :versions, :played), at, hash,
                iif(kind = 'plan', json_set(body, :time, json_extract(body, :time) + :later), body)
            FROM records WHERE number <= :last AND kind IN ('plan', 'outcome', 'argument')
            ORDER BY number""",
            {
                "turn": turn,
                "versions": versions,
                "played": played,
                "last": last,
                "time": "$.verdict.start.time",
                "later": 5.0 * played * turn,
            },
        )
    database.commit()
    database.close()
    return long


def fetch(host: str, path: str) -> tuple[float, bytes]:
    began = time.perf_counter()
    connection = http.client.HTTPConnection(host)
    connection.request("GET", path)
    response = connection.getresponse()
    body = response.read()
    connection.close()
    if response.status != 200:
        raise RuntimeError(f"{path}: {response.status}")
    return time.perf_counter() - began, body


def measure(entrust: Path, run: Path) -> dict[str, str]:
    began = time.perf_counter()
    command = [str(entrust), "serve", str(run), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            host = urlsplit(server.stdout.readline()).netloc
            if not host:
                raise RuntimeError("entrust serve printed no address")
            cells = {"start": f"{(time.perf_counter() - began) * 1e3:.0f} ms"}
            count = fetch(host, "/decisions.csv")[1].count(b"\n") - 1
            cells["decisions"] = str(count)
            # A space is computed only the first time.
            for name, path, repeats in [
                ("timeline", "/", REPEATS),
                ("decision", f"/decisions/{count}", REPEATS),
                ("its space", f"/decisions/{count}/space", 1),
                ("argument", "/argument", REPEATS),
                ("report", "/report.html", 1),
            ]:
                replies = [fetch(host, path) for _ in range(repeats)]
                seconds = statistics.median(seconds for seconds, _ in replies)
                cells[name] = (
                    f"{seconds * 1e3:.1f} ms, {len(replies[0][1]) / 1e3:.0f} kB"
                )
        finally:
            server.terminate()
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("entrust", type=Path)
    parser.add_argument("--decisions", type=int, default=10_000)
    parser.add_argument(
        "--keep", type=Path, help="keep the runs here, and use them again"
    )
    arguments = parser.parse_args()
    entrust = arguments.entrust
    with tempfile.TemporaryDirectory() as scratch:
        root = arguments.keep or Path(scratch)
        short = play(entrust, root / "short", *uuv(PLAYED))
        runs = {
            "short": short,
            "long": lengthen(short, root / "lengthened", arguments.decisions),
            "million": play(entrust, root / "million", RELAY_MODEL, RELAY_MANIFEST),
        }
        columns = {name: measure(entrust, run) for name, run in runs.items()}
    print("| |", " | ".join(columns), "|")
    print("|---" * (len(columns) + 1) + "|")
    for row in columns["short"]:
        print(f"| {row} |", " | ".join(column[row] for column in columns.values()), "|")


if __name__ == "__main__":
    main()
