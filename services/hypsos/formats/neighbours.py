"""Files that can be read only with another one beside them."""

import re
from pathlib import Path

from hypsos.formats.files import is_hidden

_ASKED = re.compile(r"put (\S+)… in the same folder")


def find_neighbour(folder: Path, start: str) -> Path | None:
    """The first file of the folder whose name has this start."""
    named = (path for path in folder.iterdir() if path.name.startswith(start) and not is_hidden(path.name))
    return min(filter(Path.is_file, named), default=None)


def ask_for_neighbour(start: str) -> str:
    """The advice in a rejection, by which the file is read again once its neighbour has come."""
    return f"put {start}… in the same folder or zip file"


def neighbour_asked_for(reason: str) -> str | None:
    """The start of the name that a rejection asks for."""
    return asked[1] if (asked := _ASKED.search(reason)) else None
