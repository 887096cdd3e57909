"""Daily rotation of the output files into `archive/DAY/`, and their retention."""

import logging
import shutil
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from hypsos.runtime.disk import sync, writing

ARCHIVE = "archive"
MAPS = "maps"

_log = logging.getLogger(__name__)


def rotate(folder: Path, files: Iterable[Path], today: date) -> None:
    """Move the files to yesterday's folder, whatever their age, so that each is kept for the full time."""
    day = folder / ARCHIVE / (today - timedelta(days=1)).isoformat()
    with writing(day):
        day.mkdir(parents=True, exist_ok=True)
        for file in files:
            if not (day / file.name).exists():  # After a crash in mid-rotation, the rest waits for tomorrow.
                file.rename(day / file.name)
        sync(day)
        sync(folder)


def prune(folder: Path, today: date, retention_days: int) -> None:
    """Remove the days past retention, and the maps that were last written in or before them."""
    try:
        for path in sorted((folder / ARCHIVE).glob("????-??-??")):
            day = _day_of(path)
            if day is None or (today - day).days <= retention_days:
                continue
            for file in (folder / MAPS).rglob("*.nc"):
                if datetime.fromtimestamp(file.stat().st_mtime, UTC).date() <= day:
                    file.unlink()
            shutil.rmtree(path)
            _log.info("removed the output of %s (run.retention_days is %d)", day, retention_days)
    except OSError as error:
        _log.warning("%s: cannot remove old output: %s", error.filename or folder, error.strerror or error)


def _day_of(path: Path) -> date | None:
    try:
        return date.fromisoformat(path.name)
    except ValueError:
        return None
