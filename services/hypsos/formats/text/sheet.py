"""Cutting typed text into a header and rows, whatever its separator and whatever stands above it."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain, islice, takewhile
from typing import NamedTuple

from hypsos.formats.text.columns import Column, column_of, find_columns, is_unit_of, quantity_of
from hypsos.formats.text.lines import BadText
from hypsos.formats.text.numbers import column_mark, decimal_marks, is_blank, parse_number

MOST_ROWS = 200_000  # Cells are held as text until the whole table has shown its decimal mark.
LONGEST_ROW = 20_000  # characters
HEADER_WITHIN = 100  # lines
_SEPARATORS = (",", ";", "\t", "|", " ")
_NOTE = re.compile(r"[#\s\"]*+([^:=,;\t|\"]{1,40})[\"]?[:=,;\t|]+(.+)")
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
_RULE = re.compile(r"[-=_+|:`,;\"\s\x00\x1a]*")

Line = tuple[int, str]


class Header(NamedTuple):
    """`line` counts from 1."""

    line: int
    separator: str
    titles: list[str]


class Row(NamedTuple):
    """The known cells of one line, by field."""

    line: int
    cells: dict[str, str]


@dataclass
class Sheet:
    """`faults` are the lines that could not be cut into the header's columns."""

    columns: dict[str, Column]
    separator: str = ","
    rows: list[Row] = field(default_factory=list)
    faults: list[BadText] = field(default_factory=list)

    def number_reader(self, fields: Iterable[str]) -> Callable[[Row], dict[str, float]]:
        """What gives a row's numbers in the records' units, by the decimal mark of the whole table."""
        cells = {name: [row.cells[name] for row in self.rows] for name in fields if name in self.columns}
        table_marks = decimal_marks(chain.from_iterable(cells.values()))
        if not table_marks and self.separator == ",":
            table_marks = {"."}
        marks = {name: column_mark(texts, self.columns[name], table_marks) for name, texts in cells.items()}
        return lambda row: {n: parse_number(row.cells[n], self.columns[n], mark) for n, mark in marks.items()}


def numbered_lines(text: str) -> Iterator[Line]:
    """The lines that are not blank."""
    number, counted = 1, 0
    for line in re.finditer(r"^[ \t]*+[^\n]++", text, re.M):
        number += text.count("\n", counted, line.start())
        counted = line.start()
        yield number, line[0]


def find_header(text: str, suffices: Callable[[set[str]], bool]) -> Header | None:
    """Of the first lines, cut in each way, the one that names most columns, if their fields suffice."""
    if (
        len(_CONTROL.findall(text, 0, 4096)) > min(len(text), 4096) / 50
    ):  # Chance bytes can spell `p` and `t`.
        return None
    best, best_score = None, 0.0
    for number, line in islice(numbered_lines(text), HEADER_WITHIN):
        if len(line) > LONGEST_ROW or not re.search("[A-Za-z]{3}", line) or _CONTROL.search(line):
            continue
        for separator in _SEPARATORS:
            titles = _cells(line.lstrip("#"), separator)[:200]
            fields = {quantity.field for quantity in map(quantity_of, titles) if quantity}
            exact = sum(map(bool, map(column_of, titles)))
            # Cut at its spaces, a sentence can name quantities too, so there most words must be titles.
            is_prose = separator == " " and (len(fields) <= len(titles) / 2 or "," in line or ";" in line)
            if suffices(fields) and not is_prose and (score := len(fields) + exact / 1000) > best_score:
                best, best_score = Header(number, separator, titles), score
    return best


def read_sheet(text: str, header: Header) -> Sheet:
    """The rows under a header. A line above it such as `station: 72402` stands for a column."""
    lines = numbered_lines(text)
    above = list(takewhile(lambda line: line[0] < header.line, lines))  # This also takes the header away.
    rows = _rows(lines, header.separator)
    first = list(islice(rows, 1))
    titles = header.titles
    if first and (joined := _with_units(titles, first[0][1])):
        titles, units, first = joined, first[0][1], []
    else:
        units = titles
    sheet = Sheet(find_columns(titles, header.line), header.separator)
    positions = {name: column.position for name, column in sheet.columns.items()}
    notes = _add_notes(sheet, above)
    repeats = [[title.lower() for title in row] for row in (header.titles, units)]
    starts = {row[0] for row in repeats}
    for number, cells in chain(first, rows):
        if len(sheet.rows) + len(sheet.faults) >= MOST_ROWS:
            raise BadText(f"the table has more than {MOST_ROWS:,} rows; split it")
        if cells and cells[0].lower() in starts and [cell.lower() for cell in cells] in repeats:
            continue
        try:
            sheet.rows.append(Row(number, notes | _known_cells(cells, positions, header, number)))
        except BadText as fault:
            sheet.faults.append(fault.with_traceback(None))
    return sheet


def _known_cells(cells: list[str], positions: Mapping[str, int], header: Header, line: int) -> dict[str, str]:
    width = len(header.titles)
    if not cells:
        raise BadText(f"the row is longer than {LONGEST_ROW:,} characters", line)
    # A short row may have lost any of its cells, which would put the later ones under the wrong titles.
    if any(cells[width:]) or len(cells) <= max(positions.values(), default=0):
        advice = {
            ",": "give every cell, even if empty, and put one that holds a comma in quotes",
            " ": "write NA for a missing value",
        }.get(header.separator, "give every cell, even if empty")
        raise BadText(f"the row has {len(cells)} cells but the header has {width}; {advice}", line)
    return {name: cells[position] for name, position in positions.items()}


def _add_notes(sheet: Sheet, above: list[Line]) -> dict[str, str]:
    notes = {}
    for note in filter(None, (_NOTE.fullmatch(line[:200]) for _, line in above)):
        if (column := column_of(note[1])) and not is_blank(value := note[2].strip(' \t,;|"')):
            name = "station" if column.quantity.field == "site" else column.quantity.field
            is_dated = name == "date" and "time" in sheet.columns and "time" not in notes
            if (
                name not in sheet.columns and not is_dated
            ):  # Over a column of times, it may be the day of typing.
                sheet.columns[name], notes[name] = column, value
    return notes


def _with_units(titles: list[str], cells: list[str]) -> list[str] | None:
    """The titles joined with the row under them, if that holds their units."""
    joined = [
        f"{title} {unit}" for title, unit in zip(titles, chain(cells, [""] * len(titles)), strict=False)
    ]
    adds = any(column_of(both) and not column_of(title) for title, both in zip(titles, joined, strict=True))
    repeats = sum(is_unit_of(cell, title) for title, cell in zip(titles, cells, strict=False)) > 1
    if not (adds or repeats):
        return None
    return [both if column_of(both) else title for title, both in zip(titles, joined, strict=True)]


def _rows(lines: Iterator[Line], separator: str) -> Iterator[tuple[int, list[str]]]:
    """A row too long has no cells."""
    for number, line in _whole_rows(lines, separator):
        if len(line) > LONGEST_ROW:
            yield number, []
        elif not _RULE.fullmatch(line) and not line.lstrip('" ').startswith("#"):
            yield number, _cells(line, separator)


def _whole_rows(lines: Iterator[Line], separator: str) -> Iterator[Line]:
    """A quoted cell may hold line ends. Lines that look like rows are never swallowed by a stray quote."""
    held: list[Line] = []
    for number, line in lines:
        if held and line.count('"') % 2 and not re.search(f'(?:^|[{separator}])"[^"{separator}]', line):
            yield held[0][0], " ".join([*(text for _, text in held), line])
            held = []
        elif held and len(held) < 20 and line.count(separator) < max(held[0][1].count(separator), 2):
            held.append((number, line))
        else:
            yield from held
            held = [(number, line)] if line.count('"') % 2 else []
            if not held:
                yield number, line
    yield from held


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
    if line.isascii() and '"' not in line and "'" not in line:
        return [cell.strip() for cell in line.split(separator)]
    line = unicodedata.normalize("NFC", line)  # A Mac may write an accent apart from its letter.
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [_unwrapped(cell.replace("\u200b", "").strip()) for cell in cells]


def _unwrapped(cell: str) -> str:
    """Spreadsheets keep a number as text by writing ="01001" or '01001."""
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.strip("'")
