"""Checks messages against the schemas: schemas.py FOLDER MESSAGES.

MESSAGES holds a list of [topic, message, whether it is valid].
"""

import json
import sys
from pathlib import Path

from jsonschema import Draft202012Validator


def main() -> None:
    validators = {}
    for path in Path(sys.argv[1]).glob("*.json"):
        schema = json.loads(path.read_text())
        Draft202012Validator.check_schema(schema)
        validators[path.stem] = (
            Draft202012Validator(schema),
            schema["properties"].keys(),
        )
    for topic, message, is_valid in json.loads(Path(sys.argv[2]).read_text()):
        validator, described = validators[topic]
        errors = [error.message for error in validator.iter_errors(message)]
        assert (not errors) == is_valid, f"{topic} {message}: {errors}"
        assert not is_valid or message.keys() <= described, (
            f"{topic} {message}: a key is new"
        )


if __name__ == "__main__":
    main()
