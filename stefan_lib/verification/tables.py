"""Finding the table in a text file, whichever program wrote it."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from stefan_lib.model.errors import InputError
from stefan_lib.model.files import FilePath, read_text
from stefan_lib.verification import tecplot
from stefan_lib.verification.vocabulary import is_unit, means

MAX_MEGABYTES = 250
MAX_COLUMNS = 5_000
BLOCK = "block"  # the column that we add when a file has several runs of rows

_SPREADSHEET = r"\#(?:N/A|VALUE!|DIV/0!|REF!|NUM!|NAME\?)"
_MISSING = rf"(?i:[-+]?nan(?:\(\w*\))?|n/?a|null|none|-?1\.\#(?:qnan|ind)0*|{_SPREADSHEET})"
_COMMENT = re.compile(rf"\s*(?!{_SPREADSHEET})([#%!()@]|//)")
_TO_PYTHON = {".": str.maketrans("dD", "ee", ", '"), ",": str.maketrans("dD,", "ee.", ". '")}


class Table(NamedTuple):
    frame: pd.DataFrame  # its columns are numbered; numeric ones hold floats
    names: list[str]  # without a header: "1", "2", ...
    notes: list[str]


class Dialect(NamedTuple):
    separator: str  # " " stands for any run of blanks
    decimal: str

    def number(self, quoted: bool = True) -> str:
        """Thousands may be grouped, if a decimal part follows to show which mark is which."""
        taken = "" if quoted else self.separator
        point = "(?!)" if self.decimal == taken else re.escape(self.decimal)
        group = "".join(mark for mark in ",. '" if mark not in (self.decimal, taken))
        grouped = rf"[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+{point}\d++"
        exponent = r"(?:[eEdD][-+]?\d++|(?<=\d{4})[-+]\d{3})?"  # Fortran leaves the E out of E-100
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

    def split(self, line: str) -> list[str]:
        line = line.replace("\t", " ").strip() if self.separator == " " else line
        try:
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        except csv.Error:
            return []
        return [cell.strip() for cell in cells]

    def kinds(self, line: str) -> str:
        """A letter for each cell: n for a number, - for a missing value, t for text."""
        return "".join(
            "n" if re.fullmatch(self.number(), cell) else "-" if _is_missing(cell) else "t"
            for cell in self.split(line)
        )

    def row(self, kinds: str) -> re.Pattern[str]:
        """What a line of data looks like."""
        bare, quoted = (f"(?:{self.number(quoted)}|{_MISSING})" for quoted in (False, True))
        mark = re.escape(self.separator)
        if self.separator == " ":
            cells = {"n": f'(?:{bare}|"{quoted}")', "t": r'(?:"[^"]*+"|\S++)'}
            return re.compile(r"\s*+" + r"\s++".join(cells[kind] for kind in kinds) + r"\s*+")
        pad = r" *+" if self.separator == "\t" else r"[ \t]*+"
        cells = {
            "n": f'{pad}(?>{bare}|" *{quoted}? *"|){pad}',
            "t": f'{pad}(?:"(?:[^"]|"")*+"{pad}|[^"{mark}][^{mark}]*+|)',
        }
        return re.compile(mark.join(cells[kind] for kind in kinds) + rf"[\s{mark}]*+")


_DIALECTS = [Dialect(separator, decimal) for decimal in ".," for separator in ",;\t| "]


def _is_missing(cell: str) -> bool:
    return not cell or bool(re.fullmatch(_MISSING, cell))


def _sniff(lines: Sequence[str], narrowest: int) -> tuple[Dialect, str]:
    """The dialect in which most lines hold numbers, and the kind of each column."""
    if max(map(len, lines), default=0) > 40 * MAX_COLUMNS:
        raise InputError(f"a line is too long for a table of up to {MAX_COLUMNS:,} columns")
    size = min(200, 5 + 20_000 * len(lines) // (1 + sum(map(len, lines))))
    sample = [lines[i] for i in np.unique(np.linspace(0, len(lines) - 1, size, dtype=int))]

    def rows(dialect: Dialect) -> list[str]:
        found = map(dialect.kinds, sample)
        return [row for row in found if "n" in row and len(row) - row.count("t") >= narrowest]

    def score(dialect: Dialect) -> tuple[int, ...]:
        joined = "".join(found := rows(dialect))
        return len(found), -joined.count("t"), -joined.count("-"), joined.count("n")

    dialect = max(_DIALECTS, key=score)
    if not (found := rows(dialect)):
        raise InputError(f"no table was found: it needs rows with {narrowest} or more numbers")
    width = Counter(map(len, found)).most_common(1)[0][0]
    columns = [Counter(column) for column in zip(*(row for row in found if len(row) == width))]
    while len(columns) > narrowest and not any(
        any(dialect.split(x)[len(columns) - 1 :]) for x in sample
    ):
        columns.pop()  # separators at the end of each line
    return dialect, "".join("t" if seen["t"] > seen["n"] else "n" for seen in columns)


def _readings(line: str, dialect: Dialect) -> Iterator[list[str]]:
    """The ways in which a line might be a header."""
    line = re.sub(r"^\s*(?:[#%!]+|//)", "", line)
    if dialect.separator != " ":
        yield dialect.split(line)
    yield re.findall(r'"([^"]*)"', line)
    yield re.findall(r"[^\s,]+(?:\s+[(\[][^)\]]*[)\]])?(?:\s+@\s+\S+)?", line)
    yield re.split(r"\s{2,}|\t", line.strip())
    yield [name.strip() for name in line.split(",")]


def _header(lines: Sequence[str], dialect: Dialect, width: int) -> list[str]:
    """The column names among the lines above the data, with the units of a line below them."""
    found: list[list[str]] = []
    units = [""] * width
    for line in lines[:-50:-1]:
        fitting = (names[:width] for names in _readings(line, dialect) if not any(names[width:]))
        names = next((names for names in fitting if len(names) == width), None)
        if names is None or not any(names) or re.fullmatch(dialect.number(), names[0]):
            continue
        if all(is_unit(name) or name.strip("()[]-1") == "" for name in names):
            units = [name.strip("()[]-1 ") and f" [{name.strip('()[]')}]" for name in names]
        else:
            found.append([name + unit for name, unit in zip(names, units)])
    telling = (n for n in found if any(means(x, "position") or means(x, "time") for x in n))
    names = next(telling, found[0] if found else [f"{i + 1}{u}" for i, u in enumerate(units)])
    return [name or str(i + 1) for i, name in enumerate(names)]


def read_table(path: FilePath, narrowest: int = 2) -> Table:
    """Errors do not name the file."""
    text = unicodedata.normalize("NFKC", read_text(path, MAX_MEGABYTES)).replace("\u2212", "-")
    if re.search(r"(?im)^[ \t]*VARIABLES\s*=", text[:10_000]):
        text = tecplot.as_rows(text)
    lines = text.split("\n")
    filled = [line for line in lines if line.strip(" \t,;|") and not _COMMENT.match(line)]
    if not filled:
        raise InputError("the file has no rows of data")
    dialect, kinds = _sniff(filled, narrowest)
    is_row, first_number = dialect.row(kinds).fullmatch, kinds.index("n")
    rows: list[str] = []
    blocks: dict[int, str] = {}  # the label of the block that starts at each of these rows
    names, damaged = None, ""
    notes: list[str] = []
    for i, line in enumerate(lines):
        if not line.strip(' \t,;|"'):
            continue
        if is_row(line) and not _COMMENT.match(line):
            names = names or _header(lines[:i], dialect, len(kinds))
            rows.append(line)
            continue
        label = re.search(r'label "([^"]*)"', line)  # as Fluent names its blocks
        blocks[len(rows)] = label[1] if label else blocks.get(len(rows), "")
        if _COMMENT.match(line):
            continue
        found, shown = dialect.kinds(line), f"line {i + 1}, {line.strip()[:80]!r},"
        whole = len(found) >= len(kinds)
        if found[first_number : first_number + 1] == "n" and (names or whole):
            damaged = damaged or shown
        elif whole and "n" in found:
            notes.append(f"{shown} is not a row of numbers, and was skipped")
        elif whole and not names and set(found[: len(kinds)]) == {"t"}:
            damaged, notes = "", []  # what stands above a header is a title
        elif names and len(found) == len(kinds):
            again = _header([line], dialect, len(kinds))
            if again != names and any(means(x, "position") or means(x, "time") for x in again):
                raise InputError(f"{shown} heads a different table: give each its own file")
    if damaged:
        raise InputError(
            f"{damaged} is not like the other rows, which have {len(kinds)} cells and numbers such "
            f"as 1234{dialect.decimal}5: mend it, or start it with # to leave it out"
        )
    if not names:
        raise InputError("no table was found: its rows must all have the same cells")
    frame = _frame(rows, dialect, kinds)
    starts = sorted({0, *blocks} - {len(rows)})
    if len(starts) > 1:
        labels = [blocks.get(start) or str(i + 1) for i, start in enumerate(starts)]
        if len(set(labels)) < len(labels):
            labels = [str(i + 1) for i in range(len(starts))]
        frame[len(kinds)] = np.repeat(np.array(labels, object), np.diff([*starts, len(rows)]))
        names = [*names, BLOCK]
    return Table(frame, names, notes[:5])


def _frame(rows: list[str], dialect: Dialect, kinds: str) -> pd.DataFrame:
    frame = pd.read_csv(
        io.StringIO("\n".join(rows)),
        sep=r"\s+" if dialect.separator == " " else dialect.separator,
        decimal=dialect.decimal,
        header=None,
        usecols=range(len(kinds)),
        dtype={i: str for i, kind in enumerate(kinds) if kind == "t"},
        skipinitialspace=True,
        low_memory=False,
    )
    for i, kind in enumerate(kinds):
        if kind == "t":
            frame[i] = frame[i].fillna("").str.strip()
        elif frame[i].dtype.kind in "fiu":
            frame[i] = frame[i].astype(float)
        else:
            frame[i] = np.array(list(map(dialect.value, frame[i].fillna("").astype(str).tolist())))
    return frame
