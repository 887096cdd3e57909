"""JSON Schema for every record. `python -m hypsos.records.schema DIR` writes the files."""

import json
import sys
from pathlib import Path

from hypsos.records import INPUT_KINDS, OUTPUT_KINDS


def schema_files() -> dict[str, str]:
    """The text of each kind's schema, by file name."""
    files = {}
    for kind, model in {**INPUT_KINDS, **OUTPUT_KINDS}.items():
        schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", **model.model_json_schema()}
        schema["required"] = ["kind", *schema.get("required", [])]
        files[f"{kind}.schema.json"] = json.dumps(schema, indent=2, ensure_ascii=False) + "\n"
    return files


if __name__ == "__main__":
    for name, text in schema_files().items():
        (Path(sys.argv[1]) / name).write_text(text, encoding="utf-8")
