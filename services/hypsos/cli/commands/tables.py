"""`hypsos tables`."""

import sys
from enum import StrEnum
from typing import Annotated, Any

from typer import Option, Typer

from hypsos.cli.options import ConfigFile, Folder


class Which(StrEnum):
    zones = "zones"
    stations = "stations"
    sensors = "sensors"
    changeover = "changeover"


class Period(StrEnum):
    window = "window"
    month = "month"
    season = "season"
    all = "all"


def register(app: Typer) -> None:
    app.command()(tables)


def tables(
    folder: Folder,
    by: Annotated[
        Which, Option(help="Rows by zone or station; or between sonde types, or satellites.")
    ] = Which.zones,
    period: Annotated[Period, Option(help="For zones and stations.")] = Period.all,
    platform: Annotated[str | None, Option(metavar="NAME", help="Only this satellite.")] = None,
    quantity: Annotated[
        str | None, Option(metavar="NAME", help="Only this one, such as temperature.")
    ] = None,
    as_csv: Annotated[bool, Option("--csv", help="Print CSV.")] = False,
    config: ConfigFile = None,
) -> None:
    """Print tables of satellite minus sonde."""
    from hypsos.config import load_config
    from hypsos.errors import HypsosError
    from hypsos.runtime.output.tables import TABLES, rows

    load_config(config)
    wanted = {key: value.lower() for key, value in {"period": period, "quantity": quantity}.items() if value}
    found = rows(folder, TABLES[by], wanted)
    if platform:
        named = ("platform", "first", "second", "through")
        found = [
            r for r in found if any(str(r.get(key)).partition("/")[0] == platform.lower() for key in named)
        ]
    if not found:
        raise HypsosError(
            f"{folder}: no statistics of that kind yet; they need sondes and satellites of the same hours"
        )
    (_print_csv if as_csv else _print_text)(found)


def _print_csv(found: list[dict[str, Any]]) -> None:
    from hypsos.text import write_csv

    write_csv(sys.stdout, list(found[0]), (row.values() for row in found))


def _print_text(found: list[dict[str, Any]]) -> None:
    from hypsos.text import printable

    columns = [name for name in found[0] if any(row[name] is not None for row in found)]
    lines = [columns, *([printable(_cell(name, row[name])) for name in columns] for row in found)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    numeric = [any(isinstance(row[name], int | float) for row in found) for name in columns]
    for line in lines:
        cells = zip(line, widths, numeric, strict=True)
        print(
            "  ".join(
                text.rjust(width) if right else text.ljust(width) for text, width, right in cells
            ).rstrip()
        )


def _cell(column: str, value: Any) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    return f"{value:g}" if column.endswith("_hpa") else f"{value:.3f}" if column == "p" else f"{value:.2f}"
