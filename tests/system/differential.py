"""Compare `entrust check` with Storm on seeded random DTMCs, CTMCs and MDPs.

    differential.py ENTRUST [--models N] [--seed S]

Each property is compared in the initial state and summed over all states. Storm
computes in rational numbers, except for time bounds on a CTMC. A model on which
the two disagree is printed with its seed, so that it can be run alone.
"""

import argparse
import importlib
import json
import math
import os
import random
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

# stormpy has no type information.
stormpy = importlib.import_module("stormpy")

KINDS = ("dtmc", "ctmc", "mdp")
LABELS = ("a", "b", "c")
PRECISION = 1e-6


@dataclass(frozen=True)
class Question:
    """A property, and whether Storm can answer it in rational numbers."""

    text: str
    exact: bool = True


def command(dice: random.Random, kind: str, guard: str, targets: list[str]) -> str:
    weights = [dice.choice((1, 1, 2, 3, 7, 50)) for _ in targets]
    total = 4 if kind == "ctmc" else sum(weights)
    updates = " + ".join(
        f"{weight}/{total}:{target}"
        for weight, target in zip(weights, targets, strict=True)
    )
    return f"  {guard} -> {updates};"


def module(dice: random.Random, kind: str, name: str, size: int) -> Iterator[str]:
    """The upper states form closed pairs, so that paths have several ends."""
    yield f"module {name.upper()}\n  {name} : [0..{size - 1}];"
    for state in range(size):
        pair = state - state % 2
        closed = 2 * pair >= size
        reach = range(pair, min(pair + 2, size)) if closed else range(size)
        for _ in range(dice.randint(1, 3 if kind == "mdp" else 1)):
            count = dice.randint(1, 3) if state else 3
            targets = [f"({name}'={dice.choice(reach)})" for _ in range(count)]
            guard = f"[{dice.choice('uv')}{name}] {name}={state}"
            yield command(dice, kind, guard, targets)
    source, target = dice.randrange(size // 2), dice.randrange(size)
    yield f"  [both] {name}={source} -> ({name}'={target});"
    yield "endmodule"


def model(dice: random.Random, kind: str) -> str:
    sizes = {"x": dice.randint(6, 14)}
    if dice.random() < 0.5:
        sizes["y"] = dice.randint(2, 4)

    def states(density: float) -> str:
        chosen = [f"x={x}" for x in range(sizes["x"]) if dice.random() < density]
        name = dice.choice(list(sizes))
        return " | ".join([*chosen, f"{name}={dice.randrange(1, sizes[name])}"])

    lines = [kind]
    for name, size in sizes.items():
        lines.extend(module(dice, kind, name, size))
    lines.extend(f'label "{label}" = {states(0.3)};' for label in LABELS)
    early = f"2*x<{sizes['x']}"
    lines.append(f'label "late" = !({early});')
    for name, where in (("anywhere", "true"), ("early", early)):
        lines.append(f'rewards "{name}"')
        lines.append(f"  ({states(0.3)}) & {where} : {dice.randint(1, 9)}/2;")
        lines.append(
            f"  [{dice.choice(('both', 'ux'))}] ({states(0.4)}) & {where} : 3;"
        )
        lines.append("endrewards")
    return "\n".join(lines) + "\n"


def atom(dice: random.Random) -> str:
    return f'({dice.choice(("", "", "!"))}"{dice.choice(LABELS)}")'


def ltl(dice: random.Random, size: int) -> str:
    if size == 0:
        return atom(dice)
    operator = dice.choice(("X", "F", "G", "F", "G", "!", "U", "U", "&", "|"))
    if operator in "XFG!":
        return f"({operator} {ltl(dice, size - 1)})"
    left = dice.randrange(size)
    return f"({ltl(dice, left)} {operator} {ltl(dice, size - 1 - left)})"


def questions(dice: random.Random, kind: str) -> Iterator[Question]:
    discrete = kind != "ctmc"
    for optimum in ("min", "max") if kind == "mdp" else ("",):
        p = f"P{optimum}=?"
        a, b = atom(dice), atom(dice)
        first = dice.randint(1, 3) if discrete else dice.randint(1, 8) / 4
        last = first + dice.randint(0, 4)
        for path in (f"X {a}", f"F {a}", f"G {a}", f"{a} U {b}"):
            yield Question(f"{p} [ {path} ]")
        for path in (f"{a} U<={last} {b}", f"F[{first},{last}] {b}"):
            yield Question(f"{p} [ {path} ]", exact=discrete)
        # No probability of these models is the bound, whose denominator is a large prime.
        yield Question(f"{p} [ F (P>500/1009 [ {a} U {b} ]) ]")
        for size in (2, 4, 6):
            yield Question(f"{p} [ {ltl(dice, size)} ]")
        yield Question(f"{p} [ (G F {a}) & (F G {b}) ]")
        yield Question(f"S{optimum}=? [ {a} ]")

        anywhere, early = (
            f'R{{"{name}"}}{optimum}=?' for name in ("anywhere", "early")
        )
        for path in (f'F "late" | {a}', 'F "late"', "S"):
            yield Question(f"{anywhere} [ {path} ]")
        for path in (f"C<={last}", f"I={first}"):
            yield Question(f"{anywhere} [ {path} ]", exact=discrete)
        yield Question(f"{early} [ C ]")


@contextmanager
def silence() -> Iterator[None]:
    """Storm writes thousands of warnings to the process's standard output."""
    sys.stdout.flush()
    original = os.dup(1)
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        os.dup2(original, 1)
        os.close(original)


def ask_storm(path: Path, asked: list[Question]) -> list[float]:
    program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    text = ";".join(question.text for question in asked)
    properties = stormpy.parse_properties(text, program)
    models = {
        exact: stormpy.build_model[stormpy.Rational if exact else float](
            program, properties
        )
        for exact in {question.exact for question in asked}
    }
    values = []
    for question, parsed in zip(asked, properties, strict=True):
        built = models[question.exact]
        # Not its sound mode: in stormpy 2.0.0 that is wrong about I=t on a CTMC.
        environment = None if question.exact else stormpy.Environment()
        result = stormpy.model_checking(built, parsed, environment=environment)
        each = [float(result[state]) for state in range(built.nr_states)]
        values += [each[built.initial_states[0]], math.fsum(each)]
    return values


def forms(asked: list[Question]) -> list[Question]:
    """Each property by itself, then summed."""
    return [
        Question(text, question.exact)
        for question in asked
        for text in (question.text, f"filter(sum, {question.text})")
    ]


def ask_entrust(entrust: str, path: Path, asked: list[Question]) -> list[float]:
    properties = path.with_suffix(".props")
    properties.write_text("".join(f"{question.text};\n" for question in asked))
    done = subprocess.run(
        [entrust, "check", str(path), str(properties), "--json"],
        capture_output=True,
        text=True,
        timeout=60,
        check=False,
    )
    if done.returncode != 0:
        sys.exit(f"{path.read_text()}\n{done.stderr}")
    return [float(result["value"]) for result in json.loads(done.stdout)["results"]]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("entrust")
    parser.add_argument("--models", type=int, default=60)
    parser.add_argument("--seed", type=int, default=0, help="of the first model")
    args = parser.parse_args()
    counts: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.prism"
        for seed in range(args.seed, args.seed + args.models):
            dice, kind = random.Random(seed), KINDS[seed % len(KINDS)]
            path.write_text(model(dice, kind))
            asked = list(questions(dice, kind))
            with silence():
                theirs = ask_storm(path, asked)
            asked = forms(asked)
            ours = ask_entrust(args.entrust, path, asked)
            wrong = []
            for question, got, expected in zip(asked, ours, theirs, strict=True):
                # Storm's uniformisation has an absolute error.
                slack = 0 if question.exact else PRECISION
                if not math.isclose(got, expected, rel_tol=PRECISION, abs_tol=slack):
                    wrong.append(f"{question.text}: {got}, but Storm has {expected}")
                counts["numeric" if expected % 1 > 0 else "trivial"] += 1
            if wrong:
                print(f"// seed {seed}", path.read_text(), *wrong, sep="\n")
            counts["wrong"] += len(wrong)
    total = counts["trivial"] + counts["numeric"]
    print(
        f"{total} values, {counts['numeric']} of them fractions; "
        f"{counts['wrong']} differ"
    )
    return 1 if counts["wrong"] or not counts["numeric"] else 0


if __name__ == "__main__":
    sys.exit(main())
