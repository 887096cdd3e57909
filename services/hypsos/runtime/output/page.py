"""The page, joined to an output folder and to the HTTP server."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from hypsos.config import Config
from hypsos.errors import UsageError
from hypsos.records import OUTPUT_KINDS
from hypsos.runtime.disk import write_atomically
from hypsos.runtime.monitoring.server import Page, Reply
from hypsos.store.keeper import make_store
from hypsos.store.schema import STORE

if TYPE_CHECKING:
    from hypsos.web.site import Site

REPORT = "report.html"


def live_page(folder: Path, config: Config) -> Page:
    """A run that nobody looks at never loads the views."""

    @cache
    def site() -> "Site":
        from hypsos.web.site import Site

        return Site(folder, config)

    def answer(target: str, headers: Mapping[str, str]) -> Reply | None:
        found = site().answer(target, headers)
        return None if found is None else Reply(*found)

    return answer


def prepare(folder: Path, config: Config) -> None:
    """Make the store again if the folder has records but has lost it."""
    if not folder.is_dir():
        cause = "not a folder" if folder.exists() else "no such folder"
        raise UsageError(f"{folder}: {cause}; give the --out folder of `hypsos run` or `hypsos export`")
    if not (folder / STORE).exists() and any((folder / f"{kind}.jsonl").exists() for kind in OUTPUT_KINDS):
        make_store(folder, config.web)


def write_report(folder: Path, config: Config) -> Path:
    from hypsos.web.report import report

    prepare(folder, config)
    write_atomically(folder / REPORT, report(folder, config))
    return folder / REPORT
