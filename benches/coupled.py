#!/usr/bin/env python3
"""Time `entrust check` beside Storm, sparse and sound, on models that no shortcut fits.

    coupled.py ENTRUST [--only NAME]... [--models DIR] [--timeout SECONDS]

Each case is one model and one property, and each tool runs it in a process of its own. entrust is
charged for its whole process; Storm is not charged the time or memory of loading Python and
stormpy. A table goes to stderr and a JSON object to stdout. The exit code is 1 if the values
disagree, or if entrust is slower or larger.
"""

import argparse
import json
import os
import re
import resource
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import asdict, dataclass
from pathlib import Path

MODELS = Path(__file__).resolve().parents[2] / "shared/conformance/models/qvbs"
# Each tool promises 1e-6.
AGREEMENT = 2e-6


@dataclass(frozen=True)
class Case:
    name: str
    model: str
    constants: str
    query: str
    processes: int | None = None


CLUSTER = "ctmc/cluster/cluster.prism"
CONSENSUS = "mdp/consensus/consensus.2.prism"
CASES = [
    Case("cluster-steady", CLUSTER, "N=64", 'S=? [ "premium" ]'),
    Case("cluster-timed", CLUSTER, "N=64", 'P=? [ F<=100 !"premium" ]'),
    Case("kanban", "ctmc/kanban/kanban.prism", "t=4", 'R{"throughput"}=? [ S ]'),
    Case(
        "crowds",
        "dtmc/crowds/crowds.prism",
        "TotalRuns=5,CrowdSize=15",
        "P=? [ F observe0>1 ]",
    ),
    Case("consensus-agree", CONSENSUS, "K=2", 'Pmax=? [ F "finished" & !"agree" ]', 5),
    Case("consensus-steps", CONSENSUS, "K=2", 'R{"steps"}max=? [ F "finished" ]', 5),
]


@dataclass
class Measurement:
    """A run that was stopped has no value, and its figures are lower bounds."""

    seconds: float
    cpu_seconds: float
    megabytes: float
    states: int | None = None
    value: float | None = None


def model_text(case: Case, folder: Path) -> str:
    text = (folder / case.model).read_text()
    if case.processes is None:
        return text
    # The conformance set has the protocol for two processes only.
    everyone = range(1, case.processes + 1)
    text = re.sub(r"const int N\s*=\s*2;", f"const int N={case.processes};", text)
    lines = [re.sub(r"(?m)^label .*$", "", text)]
    lines += [
        f"module process{i} = process1[pc1=pc{i},coin1=coin{i}] endmodule"
        for i in everyone[2:]
    ]
    lines.append('label "finished" = ' + " & ".join(f"pc{i}=3" for i in everyone) + ";")
    lines.append(
        'label "agree" = ' + " & ".join(f"coin1=coin{i}" for i in everyone[1:]) + ";"
    )
    return "\n".join(lines)


def measure(command: list[str], timeout: float) -> tuple[Measurement, list[str]]:
    """Runs a command, and gives its cost and its lines of output."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        child = subprocess.Popen(command, stdout=output)
        timer = threading.Timer(timeout, child.kill)
        timer.start()
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        timer.cancel()
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode != 0 and seconds < timeout:
            sys.exit(f"{' '.join(command)} failed with {child.returncode}")
        output.seek(0)
        cost = Measurement(
            seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
        )
        return cost, [line for line in output if line.startswith("{")]


def run_entrust(binary: str, model: Path, case: Case, timeout: float) -> Measurement:
    flags = ["--property", case.query, "--const", case.constants, "--json"]
    cost, lines = measure([binary, "check", str(model), *flags], timeout)
    for answer in map(json.loads, lines):
        cost.states, cost.value = answer["states"], answer["results"][0]["value"]
    return cost


def run_storm(model: Path, case: Case, timeout: float) -> Measurement:
    command = [
        sys.executable,
        __file__,
        "--storm",
        str(model),
        case.constants,
        case.query,
    ]
    cost, lines = measure(command, timeout)
    loading, *answers = map(json.loads, lines)
    cost.seconds -= loading["seconds"]
    cost.cpu_seconds -= loading["cpu_seconds"]
    cost.megabytes -= loading["megabytes"]
    for answer in answers:
        cost.seconds, cost.states, cost.value = (
            answer["seconds"],
            answer["states"],
            answer["value"],
        )
    return cost


def storm_child(model: str, constants: str, query: str) -> None:
    start = time.perf_counter()
    import stormpy  # type: ignore[import-untyped, unused-ignore]

    usage = resource.getrusage(resource.RUSAGE_SELF)
    loaded = time.perf_counter()
    loading = Measurement(
        loaded - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
    )
    print(json.dumps(asdict(loading)), flush=True)
    program = stormpy.parse_prism_program(
        model, prism_compatibility=True, simplify=False
    )
    queries = stormpy.parse_properties(query, program)
    program, queries = stormpy.instantiate_constants(program, constants, queries)
    built = stormpy.build_model(program, queries)
    sound = stormpy.environments.sound()
    result = stormpy.model_checking(
        built, queries[0], only_initial_states=True, environment=sound
    )
    value = float(result[built.initial_states[0]])
    seconds = time.perf_counter() - loaded
    print(json.dumps({"seconds": seconds, "states": built.nr_states, "value": value}))


def shortfalls(ours: Measurement, storm: Measurement) -> list[str]:
    if ours.value is None:
        return ["no answer"]
    disagrees = (
        storm.value is not None
        and abs(ours.value - storm.value) > AGREEMENT * storm.value
    )
    found = {
        "disagrees": disagrees,
        "slower": ours.seconds > storm.seconds,
        "larger": ours.megabytes > storm.megabytes,
    }
    return [name for name, holds in found.items() if holds]


def table_row(case: Case, ours: Measurement, storm: Measurement) -> str:
    over = "over " if storm.value is None else ""
    cells = [
        case.name,
        f"{ours.states or 0:,}",
        f"{ours.seconds:.2f} s, {ours.megabytes:.0f} MB",
        f"{over}{storm.seconds:.2f} s, {storm.megabytes:.0f} MB",
        f"{over}{storm.seconds / ours.seconds:.1f}",
        f"{storm.megabytes / ours.megabytes:.1f}",
        ", ".join(shortfalls(ours, storm)) or "met",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> int:
    if sys.argv[1:2] == ["--storm"]:
        storm_child(*sys.argv[2:])
        return 0
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("entrust")
    parser.add_argument(
        "--only", action="append", choices=[case.name for case in CASES]
    )
    parser.add_argument("--models", type=Path, default=MODELS, help="the QVBS models")
    parser.add_argument(
        "--timeout", type=float, default=20, help="for each run, in seconds"
    )
    args = parser.parse_args()
    if not args.models.is_dir():
        parser.error(
            f"there is no folder {args.models}: name the QVBS models with --models"
        )
    print(
        "| Case | States | entrust | Storm | Times faster | Times smaller | Target |",
        file=sys.stderr,
    )
    print("|---|---|---|---|---|---|---|", file=sys.stderr)
    rows = []
    for case in CASES:
        if args.only and case.name not in args.only:
            continue
        with tempfile.TemporaryDirectory() as folder:
            model = Path(folder) / "model.prism"
            model.write_text(model_text(case, args.models))
            ours = run_entrust(args.entrust, model, case, args.timeout)
            storm = run_storm(model, case, args.timeout)
        print(table_row(case, ours, storm), file=sys.stderr, flush=True)
        missed = shortfalls(ours, storm)
        rows.append(
            asdict(case)
            | {"entrust": asdict(ours), "storm": asdict(storm), "missed": missed}
        )
    print(json.dumps({"format": 1, "cases": rows}))
    return int(any(row["missed"] for row in rows))


if __name__ == "__main__":
    sys.exit(main())
