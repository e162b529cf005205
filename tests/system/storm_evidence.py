"""Run exported evidence on Storm, and print each folder's results as one line of JSON."""

import json
import sys
from pathlib import Path

import stormpy  # type: ignore[import-untyped, unused-ignore]


def results(folder: Path) -> dict[str, bool | float]:
    program = stormpy.parse_prism_program(
        str(folder / "model.prism"), prism_compatibility=True, simplify=False
    )
    properties = stormpy.parse_properties(str(folder / "properties.props"), program)
    constants = (folder / "constants.txt").read_text().strip()
    bound, queries = stormpy.instantiate_constants(program, constants, properties)
    model = stormpy.build_model(bound, queries)
    found: dict[str, bool | float] = {}
    for query in queries:
        value = stormpy.model_checking(model, query)[model.initial_states[0]]
        found[query.get_name()] = value if isinstance(value, bool) else float(value)
    return found


if __name__ == "__main__":
    for name in sys.argv[1:]:
        print(json.dumps(results(Path(name))))
