"""The options that all commands which read input share."""

import re
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from hypsos.config import Config
from hypsos.errors import HypsosError, UsageError
from hypsos.formats.reader import ReadOptions, Station


def read_options(config: Config, stations: Path | None, month: str | None) -> ReadOptions:
    """From `--stations` and `--month`, with the wall clock against dates in the future."""
    return ReadOptions(
        config=config,
        month=None if month is None else _month(month),
        stations={} if stations is None else _stations(stations),
        now=partial(datetime.now, UTC),
    )


def _month(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"((?:19|20|21)\d\d)-(0?[1-9]|1[0-2])", text.strip())
    if not match:
        raise UsageError(f"--month {text!r} is not a month; write it as YYYY-MM, such as 2026-01")
    return int(match[1]), int(match[2])


def _stations(path: Path) -> dict[str, Station]:
    from hypsos.formats.text import read_stations

    try:
        return read_stations(path)
    except OSError as error:
        raise UsageError(f"{path}: cannot read the station list: {error.strerror or error}") from None
    except (HypsosError, ValueError) as error:
        raise UsageError(str(error)) from None
