"""The table of all settings. `python -m hypsos.config.reference PAGE` rewrites it at the end of a page."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

from hypsos.config.model import Config
from hypsos.config.section import SHAPES_STATE, Section

MARK = "<!-- What follows is written by `make schemas`. -->\n"


def reference() -> str:
    config = Config()
    sections = {name: value for name, value in config if isinstance(value, Section)}
    return "".join(line + "\n" for name, section in sections.items() for line in _table(name, section))


def _table(name: str, section: Section) -> Iterator[str]:
    yield from ("", f"### `[{name}]`", "", (section.__doc__ or "").partition("\n")[0], "")
    yield from ("| Key | Default | Meaning |", "|---|---|---|")
    defaults, inner = section.model_dump(mode="json"), {}
    for key, field in type(section).model_fields.items():
        if isinstance(value := getattr(section, key), Section):
            inner[f"{name}.{key}"] = value
            continue
        default = "not set" if defaults[key] is None else f"`{json.dumps(defaults[key])}`"
        mark = " †" if field.json_schema_extra == SHAPES_STATE else ""
        meaning = (field.description or "").replace("|", "\\|")
        yield f"| `{key}`{mark} | {default} | {meaning} |"
    for item in inner.items():
        yield from _table(*item)


if __name__ == "__main__":
    page = Path(sys.argv[1])
    page.write_text(
        page.read_text(encoding="utf-8").partition(MARK)[0] + MARK + reference(), encoding="utf-8"
    )
