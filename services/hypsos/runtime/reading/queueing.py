"""Keeping the other cores at the files that a merge will open next."""

from collections import deque
from collections.abc import Iterable, Sequence

from hypsos.config.input import MEGABYTE
from hypsos.formats.isolation import most_decoders
from hypsos.formats.whole_files import WholeFile

WORTH_BYTES = 8 * MEGABYTE  # of files in all, which take as long to decode as a decoder takes to start


def worth_reading_ahead(files: Sequence[WholeFile | None]) -> dict[int, WholeFile]:
    """By their place. None on one core, or if there is too little to gain."""
    if len(files) < 2 or most_decoders() < 2:
        return {}
    chosen = {index: file for index, file in enumerate(files) if file and file.size}
    return chosen if sum(file.size for file in chosen.values()) >= WORTH_BYTES else {}


class FileQueue:
    """Files in the order in which they will be read, each with the most items that are wanted of it."""

    def __init__(self, files: Iterable[tuple[WholeFile, int | None]]) -> None:
        self._waiting = deque(files)
        self._begun: deque[WholeFile] = deque()

    def advance(self) -> None:
        """The next file is about to be read. Each decoder gets one behind it."""
        if self._begun:
            self._begun.popleft()
        while self._waiting and len(self._begun) <= most_decoders():
            file, most = self._waiting.popleft()
            file.begin(most)
            self._begun.append(file)

    def cancel(self) -> None:
        for file in self._begun:
            file.cancel()
