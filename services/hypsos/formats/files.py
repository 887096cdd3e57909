"""Finding the files that the inputs of a command name."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from hypsos.errors import UsageError

# What transfer programs and editors call a file that is not finished.
TEMPORARY_ENDINGS = (".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".swp", "~")


def find_files(inputs: Iterable[str]) -> list[Path]:
    """Each file once, in the order given. Folders are walked in sorted order.

    Hidden and temporary files are left out of folders, but read if named. `-` is passed over.
    """
    found: dict[str, Path] = {}
    for name in inputs:
        if name == "-":
            continue
        if not name or not os.path.exists(name):  # noqa: PTH110 (Path.exists raises for some names)
            raise UsageError(f"{name}: no such file or folder")
        path = Path(name)
        for file in _walk(path) if path.is_dir() else [path]:
            found.setdefault(os.path.realpath(file), file)
    return list(found.values())


def is_hidden(name: str) -> bool:
    """Whether a file or folder of this name is hidden or still being written."""
    return name.startswith((".", "__MACOSX")) or name.lower().endswith(TEMPORARY_ENDINGS)


def _walk(top: Path) -> Iterator[Path]:
    """A folder that cannot be listed is given as it is, so that reading it names the cause."""
    seen: set[str] = set()
    waiting = [top]
    while waiting:
        path = waiting.pop()
        try:
            if path.is_file():
                yield path
            elif path.is_dir() and (real := os.path.realpath(path)) not in seen:  # Links can form a loop.
                seen.add(real)
                waiting += sorted((p for p in path.iterdir() if not is_hidden(p.name)), reverse=True)
        except OSError:
            yield path
