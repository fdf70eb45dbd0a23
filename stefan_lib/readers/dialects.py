"""How a text table separates its cells and writes its numbers and its dates."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stefan_lib.model.arrays import spread
from stefan_lib.model.errors import InputError
from stefan_lib.readers.units import is_unit

MAX_COLUMNS = 5_000  # a column for each time of a long run; the pattern of a row grows with them
_WIDEST_CELL = 40  # characters: twice what a number in double precision needs
# The dialect is told from a sample of the lines, which is smaller if they are long.
_FEWEST_SAMPLED, _MOST_SAMPLED, _SAMPLED_CHARACTERS = 5, 200, 20_000
_SPREADSHEET = r"\#(?:N/A|VALUE!|DIV/0!|REF!|NUM!|NAME\?)"
_MISSING = rf"(?i:[-+]?nan(?:\(\w*\))?|n/?a|null|none|-?1\.\#(?:qnan|ind)0*|{_SPREADSHEET})"
# Fortran leaves the E out of E-100. A label such as 12-345 has no decimal part before it.
_BARE_EXPONENT = r"(?:(?<=[.,]\d)|(?<=[.,]\d\d)|(?<=[.,]\d{3})|(?<=\d{4}))[-+]\d{3}"
COMMENT = re.compile(rf"\s*(?!{_SPREADSHEET})([#%!@]|//)")
_MONTH = r"(?i:(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*)"
_DAY_OF_MONTH, _YEAR = r"\d\d?(?:st|nd|rd|th)?", r"\d\d(?:\d\d)?(?!\d)"
_WEEKDAY = r"(?i:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+)?"
_DAYS = (
    rf"\d{{4}}[-/. ](?:\d\d?|{_MONTH})[-/. ]\d\d?",
    rf"\d\d?[-/.]\d\d?[-/.]{_YEAR}",
    rf"{_DAY_OF_MONTH}[-/. ]+{_MONTH}[-/., ]+{_YEAR}",
    rf"{_MONTH}[-/. ]+{_DAY_OF_MONTH}[-/, ]+{_YEAR}",
    rf"\d{{4}}-(?:0?[1-9]|1[0-2])(?!\d)|{_MONTH}[- ]\d{{4}}",  # a month
    r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])",
)
TIME_OF_DAY = (
    r"[012]?\d(?::?[0-5]\d(?::?[0-5]\d(?:[.,]\d+)?)?)?(?i: ?[ap]\.?m\.?)?"
    r"(?: ?(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?))?"
)
DATE = rf"{_WEEKDAY}(?P<day>{'|'.join(_DAYS)})(?:[ T,_:]*(?P<time>{TIME_OF_DAY}))?"
_TO_PYTHON = {".": str.maketrans("dD", "ee", ", '"), ",": str.maketrans("dD,", "ee.", ". '")}


class Dialect(NamedTuple):
    separator: str  # " " stands for any run of blanks
    decimal: str

    def number(self, quoted: bool = True) -> str:
        """Thousands may be grouped, if a decimal part follows to show which mark is which."""
        taken = "" if quoted else self.separator
        point = "(?!)" if self.decimal == taken else re.escape(self.decimal)
        group = "".join(mark for mark in ",. '" if mark not in (self.decimal, taken))
        grouped = rf"[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+{point}\d++"
        exponent = rf"(?:[eEdD][-+]?\d++|{_BARE_EXPONENT})?"
        plain = rf"(?:\d++(?:{point}\d*+)?|{point}\d++){exponent}"
        return rf"[-+]?(?:{grouped}|{plain}|(?i:inf(?:inity)?))"

    def value(self, cell: str) -> float:
        """What pandas does not read: Fortran's exponents, grouping, rare spellings of nan."""
        if _is_missing(cell := cell.strip()):
            return np.nan
        cell = cell.translate(_TO_PYTHON[self.decimal])
        try:
            return float(cell)
        except ValueError:
            return float(f"{cell[:-4]}e{cell[-4:]}")

    def is_number(self, cell: str) -> bool:
        return bool(re.fullmatch(self.number(), cell))

    def is_value(self, cell: str) -> bool:
        """Whether a cell is a number, or says that one is missing."""
        return bool(cell) and (self.is_number(cell) or _is_missing(cell))

    def split(self, line: str) -> list[str]:
        line = line.replace("\t", " ").strip() if self.separator == " " else line
        try:
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        except csv.Error:
            return []
        return [cell.strip() for cell in cells]

    def kinds(self, line: str) -> str:
        """A letter for each cell: n for a number, - for a missing value, d a date, t other text."""
        return "".join(map(self.kind, self.split(line)))

    def kind(self, cell: str) -> str:
        if self.is_number(cell):
            return "n"
        if _is_missing(cell):
            return "-"
        ends_in_a_value = re.search(r" [-+]?\d\d?$", cell)  # as "2024-01-31 12,5" does, if misread
        return "d" if re.fullmatch(DATE, cell) and not ends_in_a_value else "t"

    def row(self, kinds: str) -> re.Pattern[str]:
        """What a line of data looks like. Its digits and blanks are ASCII's, which is quicker."""
        bare, quoted = (f"(?:{self.number(quoted)}|{_MISSING})" for quoted in (False, True))
        mark = re.escape(self.separator)
        dated = rf'(?=[ "]*+(?:{_WEEKDAY}(?:{"|".join(_DAYS)})|{_MISSING}|{mark}|$))'
        if self.separator == " ":
            cells = {"n": f'(?:{bare}|"{quoted}")', "t": r'(?:"[^"]*+"|\S++)'}
            cells["d"] = dated + cells["t"]
            return re.compile(r"(?a)\s*+" + r"\s++".join(cells[kind] for kind in kinds) + r"\s*+")
        pad = r" *+" if self.separator == "\t" else r"[ \t]*+"
        cells = {
            "n": f'{pad}(?>{bare}|" *{quoted}? *"|){pad}',
            "t": f'{pad}(?:"(?:[^"]|"")*+"{pad}|[^"{mark}][^{mark}]*+|)',
        }
        cells["d"] = pad + dated + cells["t"]
        return re.compile("(?a)" + mark.join(cells[kind] for kind in kinds) + rf"[\s{mark}]*+")


_DIALECTS = [Dialect(separator, decimal) for decimal in ".," for separator in ",;\t| "]


def _is_missing(cell: str) -> bool:
    return not cell or bool(re.fullmatch(_MISSING, cell))


def _fault_of(line: str, narrowest: int) -> str:
    """Why a line from the middle of the file is no row."""
    for cell in re.finditer(r'(?<![\d.])-?[\d.]++ ?((?:[^\W\d]|°)[^\s,;|"]*)', line):
        if is_unit(cell[1]):
            return f"cells such as {cell[0]!r} have a unit: give it in the heading alone, as x (mm)"
    if any("d" in dialect.kinds(line) for dialect in _DIALECTS):
        return f"rows such as {line[:80]!r} have a date, but their values are empty or no numbers"
    return f"it needs rows with {narrowest} or more numbers"


def sniff(lines: Sequence[str], narrowest: int) -> tuple[Dialect, str]:
    """The dialect in which most lines hold numbers, and the kind of each column."""
    if max(map(len, lines), default=0) > _WIDEST_CELL * MAX_COLUMNS:
        raise InputError(f"a line is too long for a table of up to {MAX_COLUMNS:,} columns")
    affordable = _SAMPLED_CHARACTERS * len(lines) // (1 + sum(map(len, lines)))
    size = min(_FEWEST_SAMPLED + affordable, _MOST_SAMPLED)
    sample = [lines[i] for i in spread(len(lines), size)]

    def rows(dialect: Dialect) -> list[str]:
        found = map(dialect.kinds, sample)
        return [row for row in found if "n" in row and len(row) - row.count("t") >= narrowest]

    def score(dialect: Dialect) -> tuple[int, ...]:
        joined = "".join(found := rows(dialect))
        heading = dialect.kinds(sample[0])
        heads_the_rows = bool(found) and heading == "t" * len(found[0])
        return (
            len(found),
            -joined.count("t"),
            len(heading) if heads_the_rows else 0,  # "0,5" is two cells under "x,y", one under "x"
            joined.count("d"),
            -joined.count("-"),
            len([row for row in found if len(row) > 1]),
        )

    dialect = max(_DIALECTS, key=score)
    if not (found := rows(dialect)):
        raise InputError(f"no table was found: {_fault_of(sample[len(sample) // 2], narrowest)}")
    width = Counter(map(len, found)).most_common(1)[0][0]
    columns = [Counter(column) for column in zip(*(row for row in found if len(row) == width))]
    cells = [dialect.split(line) for line in sample]
    while len(columns) > narrowest and not any(any(row[len(columns) - 1 :]) for row in cells):
        columns.pop()  # separators at the end of each line
    return dialect, "".join(max("ndt", key=seen.__getitem__) for seen in columns)
