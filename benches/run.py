#!/usr/bin/env python3
"""Time `entrust decide` beside its peers, and print the table of docs/performance.md.

    run.py ENTRUST                                every row, and the plot if --plot is given
    run.py ENTRUST --only uuv3-storm --only fx10  some rows
    run.py ENTRUST --only coupled                 `entrust check` beside Storm (coupled.py)

Each ratio is taken within one run, of medians. entrust is charged for its whole process and the
peers only for computing, except against Storm, where neither is charged for starting and parsing.
The exit code is 1 if a selected target is missed or an answer differs from the oracle's.
Needs numpy, scipy and stormpy.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import plot

HERE = Path(__file__).resolve().parent
DEADLINE = 2.0
MAX_MEGABYTES = 200

# The oracle runs in a process of its own, since it needs gigabytes for the largest spaces.
ORACLE = """
import json, sys, time, oracle
kind, size, runs = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
times = []
for _ in range(runs):
    start = time.perf_counter()
    answer = oracle.decide(kind, size, {})
    times.append(time.perf_counter() - start)
print(json.dumps({"times": times, "answer": answer}))
"""

Json = dict[str, Any]


@dataclass
class Timing:
    """Medians over some runs of `entrust decide`, and the most memory that any took."""

    process: float
    analysis: float
    megabytes: float
    answer: Json


@dataclass
class Bench:
    entrust: str
    workloads: Path
    folder: Path

    def script(self, *arguments: str) -> str:
        """The last line printed by a Python program that runs among the workloads."""
        command = [sys.executable, "-B", *arguments]
        done = subprocess.run(
            command, check=False, cwd=self.workloads, capture_output=True, text=True
        )
        if done.returncode != 0:
            sys.exit(f"a peer failed with {done.returncode}:\n{done.stderr}")
        return done.stdout.splitlines()[-1]

    def decide(self, kind: str, size: int, runs: int) -> Timing:
        scenario = self.script(
            "generate.py", kind, str(size), str(self.folder / f"{kind}{size}")
        )
        processes, answers, megabytes = [], [], 0.0
        for _ in range(runs):
            start = time.perf_counter()
            command = [self.entrust, "decide", scenario, "--json"]
            with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
                assert child.stdout is not None
                output = child.stdout.read()
                _, status, usage = os.wait4(child.pid, 0)
                child.returncode = os.waitstatus_to_exitcode(status)
            processes.append(time.perf_counter() - start)
            if child.returncode != 0:
                sys.exit(f"{' '.join(command)} failed with {child.returncode}")
            answers.append(json.loads(output))
            megabytes = max(megabytes, usage.ru_maxrss / 1024)
        analysis = statistics.median(answer["analysis_seconds"] for answer in answers)
        return Timing(statistics.median(processes), analysis, megabytes, answers[-1])

    def oracle(self, kind: str, size: int, runs: int) -> tuple[float, Json]:
        result = json.loads(self.script("-c", ORACLE, kind, str(size), str(runs)))
        return statistics.median(result["times"]), result["answer"]

    def storm(self, *arguments: str) -> Json:
        result: Json = json.loads(self.script("storm.py", *arguments))
        return result


@dataclass
class Row:
    workload: str
    ours: str
    peer: str
    ratio: float
    target: float
    faults: list[str]

    def missed(self) -> list[str]:
        return self.faults + ["too slow"] * (self.ratio < self.target)

    def __str__(self) -> str:
        ratio = (
            f"{self.ratio:.1f}"
            if self.ratio < 100
            else f"{float(f'{self.ratio:.2g}'):,.0f}"
        )
        verdict = "missed: " + ", ".join(self.missed()) if self.missed() else "met"
        cells = [
            self.workload,
            self.ours,
            self.peer,
            ratio,
            f"{self.target:,.0f}",
            verdict,
        ]
        return f"| {' | '.join(cells)} |"


def duration(seconds: float) -> str:
    if seconds < 1:
        return f"{seconds * 1e3:.3g} ms"
    return f"{seconds:.3g} s" if seconds < 100 else f"{seconds:,.0f} s"


def same(got: object, expected: object) -> bool:
    if isinstance(expected, dict):
        return isinstance(got, dict) and all(
            same(got.get(k), v) for k, v in expected.items()
        )
    if isinstance(expected, float):
        return isinstance(got, int | float) and math.isclose(
            got, expected, rel_tol=1e-6
        )
    return got == expected


def name(kind: str, size: int, ours: Timing) -> str:
    return f"{kind} {size} ({ours.answer['configurations']:,})"


def against_storm(
    bench: Bench, kind: str, size: int, sample: int | None, target: float
) -> Row:
    ours = bench.decide(kind, size, 21)
    if kind == "fx":
        each = bench.storm("parametric")["seconds_per_configuration"]
        seconds, how = each * ours.answer["configurations"], "Storm, parametric"
    elif sample:
        storm = bench.storm(kind, str(size), str(sample))
        seconds, how = storm["seconds"], f"Storm, scaled from {storm['checked']}"
    else:
        seconds, how = bench.storm(kind, str(size))["seconds"], "Storm"
    right = same(ours.answer, bench.oracle(kind, size, 1)[1])
    return Row(
        name(kind, size, ours),
        f"{duration(ours.analysis)} analysing, {duration(ours.process)} in all",
        f"{how}: {duration(seconds)}",
        seconds / ours.analysis,
        target,
        ["wrong answer"] * (not right),
    )


def against_oracle(bench: Bench, kind: str, size: int, runs: int) -> Row:
    ours = bench.decide(kind, size, 7)
    seconds, expected = bench.oracle(kind, size, runs)
    faults = {
        "wrong answer": not same(ours.answer, expected),
        f"over {MAX_MEGABYTES} MB": ours.megabytes >= MAX_MEGABYTES,
    }
    late = "" if ours.process <= DEADLINE else ", past the deadline"
    return Row(
        name(kind, size, ours),
        f"{duration(ours.process)}, {ours.megabytes:.0f} MB{late}",
        f"NumPy by hand: {duration(seconds)}",
        seconds / ours.process,
        1,
        [fault for fault, found in faults.items() if found],
    )


ROWS: dict[str, Callable[[Bench], Row]] = {
    "uuv3-storm": lambda bench: against_storm(bench, "uuv", 3, None, 1000),
    "uuv6-storm": lambda bench: against_storm(bench, "uuv", 6, 6, 100_000),
    "fx10-storm": lambda bench: against_storm(bench, "fx", 10, None, 1000),
    "fx10": lambda bench: against_oracle(bench, "fx", 10, 7),
    "uuv16": lambda bench: against_oracle(bench, "uuv", 16, 5),
    "fx20": lambda bench: against_oracle(bench, "fx", 20, 1),
    "uuv20": lambda bench: against_oracle(bench, "uuv", 20, 1),
}
SIZES = {"fx": [2, 3, 5, 7, 10, 14, 20, 28], "uuv": [3, 6, 9, 12, 16, 20, 24]}
# Beyond this many configurations the oracle's arrays fill the memory of a small machine.
ORACLE_LIMIT = 10**7


def draw(bench: Bench, path: Path) -> None:
    lines = []
    for kind, sizes in SIZES.items():
        ours, peer = [], []
        for size in sizes:
            timing = bench.decide(kind, size, 3)
            count = timing.answer["configurations"]
            ours.append((count, timing.process))
            if count <= ORACLE_LIMIT:
                peer.append((count, bench.oracle(kind, size, 3)[0]))
        lines.append(plot.Line(f"{kind}: entrust, whole process", kind, False, ours))
        lines.append(plot.Line(f"{kind}: NumPy by hand, computing", kind, True, peer))
    path.write_text(plot.svg(lines, DEADLINE))


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("entrust", type=Path)
    parser.add_argument("--only", action="append", choices=[*ROWS, "coupled", "plot"])
    parser.add_argument(
        "--plot", type=Path, metavar="SVG", help="draw time against size"
    )
    parser.add_argument(
        "--workloads", type=Path, default=HERE.parents[1] / "shared/workloads"
    )
    args = parser.parse_args()
    if not (args.workloads / "oracle.py").is_file():
        parser.error(
            f"there is no {args.workloads}/oracle.py: name its folder with --workloads"
        )
    if not os.access(args.entrust, os.X_OK):
        parser.error(f"cannot run {args.entrust}: build it with cargo build --release")
    if "plot" in (args.only or []) and not args.plot:
        parser.error("--only plot needs --plot SVG")
    chosen = args.only or [*ROWS, "coupled", "plot"]
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(
            str(args.entrust.resolve()), args.workloads.resolve(), Path(folder)
        )
        if measures := [measure for row, measure in ROWS.items() if row in chosen]:
            print(
                "| Workload (configurations) | entrust | Peer | Times faster | Target | Result |"
            )
            print("|---|---|---|--:|--:|---|")
        for measure in measures:
            row = measure(bench)
            print(row, flush=True)
            missed |= bool(row.missed())
        if args.plot and "plot" in chosen:
            draw(bench, args.plot)
    if "coupled" in chosen:
        print(flush=True)
        models = bench.workloads.parent / "conformance/models/qvbs"
        command = [
            sys.executable,
            str(HERE / "coupled.py"),
            bench.entrust,
            "--models",
            str(models),
        ]
        # It prints its table to stderr.
        done = subprocess.run(
            command, check=False, stdout=subprocess.DEVNULL, stderr=sys.stdout
        )
        missed |= done.returncode != 0
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
