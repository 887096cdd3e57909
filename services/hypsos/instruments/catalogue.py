"""Finding an instrument by name, among the user's tables and the shipped ones."""

from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from hypsos.config.instruments import SHIPPED_TABLES, InstrumentSettings, read_toml_table
from hypsos.errors import UsageError
from hypsos.instruments.instrument import Instrument
from hypsos.instruments.table import ChannelRow, Table
from hypsos.instruments.weighting import build_instrument


class Catalogue:
    """The known instruments. A faulty table of the user's raises `UsageError` at once."""

    def __init__(self, settings: InstrumentSettings | None = None) -> None:
        self._own: dict[str, Instrument] = {}
        for path, content in zip(settings.tables, settings.contents, strict=True) if settings else ():
            instrument = build_instrument(_checked(path, content))
            if instrument.name in self._own:
                raise UsageError(
                    f"{path}: instruments.tables has another table of {instrument.name}; keep one"
                )
            self._own[instrument.name] = instrument

    def find(self, name: str) -> Instrument | None:
        return self._own.get(name) or (_shipped(name) if name in SHIPPED_TABLES else None)

    def names(self) -> list[str]:
        return sorted({*self._own, *SHIPPED_TABLES})


@cache
def _shipped(name: str) -> Instrument:
    path = SHIPPED_TABLES[name]
    return build_instrument(_checked(path, read_toml_table(path)))


def _checked(path: Path | str, content: dict[str, Any]) -> Table:
    try:
        return Table.model_validate(content)
    except ValidationError as error:
        raise UsageError(
            "\n".join(f"{path}: {_describe(fault, content)}" for fault in error.errors())
        ) from None


def _describe(fault: Any, content: dict[str, Any]) -> str:
    place, keys = list(fault["loc"]), list(Table.model_fields)
    if len(place) > 1 and place[0] == "channels":
        row, keys = content["channels"][place[1]], list(ChannelRow.model_fields)
        numbered = isinstance(row, dict) and "number" in row
        place[:2] = [f"channel {row['number']}" if numbered else f"entry {place[1] + 1} of channels"]
    cause = fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "extra_forbidden":
        near = get_close_matches(place[-1], keys, 1)
        cause = f"no such key; did you mean {near[0]}?" if near else f"no such key; known: {', '.join(keys)}"
    return ": ".join([*map(str, place), cause])
