"""Finding the table in a text file, whichever program wrote it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from stefan_lib.model.errors import InputError
from stefan_lib.model.files import FilePath, read_text
from stefan_lib.verification.vocabulary import is_unit, means

MAX_MEGABYTES = 250
MAX_COLUMNS = 5_000
BLOCK = "block"  # the column that we add when a file has several runs of rows

_MISSING = r"(?i:[-+]?nan(?:\(\w*\))?|\#?n/?a|null|none|-?1\.\#(?:qnan|ind)0*)"
_COMMENT = re.compile(r"\s*(\#(?!N/A)|[%!()@]|//)")


class Table(NamedTuple):
    frame: pd.DataFrame  # its columns are numbered; numeric ones hold floats
    names: list[str]  # without a header: "1", "2", ...
    notes: list[str]


class Dialect(NamedTuple):
    separator: str  # " " stands for any run of blanks
    decimal: str

    @property
    def number(self) -> str:
        point = re.escape(self.decimal)
        exponent = r"(?:[eEdD][-+]?\d++|(?<=\d{4})[-+]\d{3})?"  # Fortran leaves the E out of E-100
        return rf"[-+]?(?:(?:\d++(?:{point}\d*+)?|{point}\d++){exponent}|(?i:inf(?:inity)?))"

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
            "n" if re.fullmatch(self.number, cell) else "-" if _is_missing(cell) else "t"
            for cell in self.split(line)
        )

    def row(self, kinds: str) -> re.Pattern[str]:
        """What a line of data looks like."""
        value, mark = f"(?:{self.number}|{_MISSING})", re.escape(self.separator)
        if self.separator == " ":
            cells = {"n": f'(?:{value}|"{value}")', "t": r'(?:"[^"]*+"|\S++)'}
            return re.compile(r"\s*+" + r"\s++".join(cells[kind] for kind in kinds) + r"\s*+")
        pad = r" *+" if self.separator == "\t" else r"[ \t]*+"
        bare = rf"[-+]?\d++|{_MISSING}" if self.separator == self.decimal else value
        cells = {
            "n": f'{pad}(?>" *{value}? *"|{bare}|){pad}',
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

    def score(dialect: Dialect) -> tuple[int, int, int]:
        joined = "".join(found := rows(dialect))
        return len(found), -joined.count("t"), -joined.count("-")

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
        if names is None or not any(names) or re.fullmatch(dialect.number, names[0]):
            continue
        if all(is_unit(name) or name.strip("()[]-1") == "" for name in names):
            units = [name.strip("()[]-1 ") and f" [{name.strip('()[]')}]" for name in names]
        else:
            found.append([name + unit for name, unit in zip(names, units)])
    telling = (n for n in found if any(means(x, "position") or means(x, "time") for x in n))
    names = next(telling, found[0] if found else [f"{i + 1}{u}" for i, u in enumerate(units)])
    return [name or str(i + 1) for i, name in enumerate(names)]


def _tecplot(text: str) -> str:
    """Tecplot's zones, in POINT or BLOCK order, as a plain table with a block for each."""
    head, *zones = re.split(r"(?im)^\s*ZONE\b", text)
    listed = re.split(r"(?i)VARIABLES\s*=", head)[1]
    listed = re.split(r"(?im)^\s*(?:[-+.\d#]|\w+\s*=|DATASETAUX)", listed)[0]
    names = re.findall(r'"([^"]*)"', listed) or re.findall(r"[^\s,]+", listed)
    timed = bool(re.search(r"(?i)SOLUTIONTIME", text))
    lines = [" ".join(f'"{name}"' for name in names + ["solution time"] * timed)]
    for number, zone in enumerate(zones or ["\n" + head], start=1):
        start = re.search(r"\n\s*[-+.\d]", zone)
        about, data = (zone[: start.start()], zone[start.start() :]) if start else (zone, "")
        cells = np.array(re.sub(r"#.*", "", data).replace(",", " ").split(), dtype=object)
        if len(cells) % len(names) or re.search(r"(?i)\bFE[A-Z]|CELLCENTERED", about):
            raise InputError(
                f"Tecplot zone {number} is not an ordered zone with {len(names)} values a node"
            )
        by_block = re.search(r"(?i)(DATAPACKING|F)\s*=\s*BLOCK", about)
        rows = cells.reshape(len(names), -1).T if by_block else cells.reshape(-1, len(names))
        title = re.search(r'(?i)\bT\s*=\s*"([^"]*)"', about)
        time = re.search(r"(?i)SOLUTIONTIME\s*=\s*([^\s,]+)", about)
        stamp = f" {time[1] if time else 'nan'}" * timed
        lines += [
            f'(label "{title[1] if title else number}")',
            *(" ".join(r) + stamp for r in rows),
        ]
    return "\n".join(lines)


def read_table(path: FilePath, narrowest: int = 2) -> Table:
    """Errors do not name the file."""
    text = read_text(path, MAX_MEGABYTES).replace("\u2212", "-").replace("\xa0", " ")
    if re.search(r"(?im)^[ \t]*VARIABLES\s*=", text[:10_000]):
        text = _tecplot(text)
    lines = text.split("\n")
    filled = [line for line in lines if line.strip(" \t,;|") and not _COMMENT.match(line)]
    if not filled:
        raise InputError("the file has no rows of data")
    dialect, kinds = _sniff(filled, narrowest)
    is_row, first_number = dialect.row(kinds).fullmatch, kinds.index("n")
    rows: list[str] = []
    blocks: dict[int, str] = {}  # the label of the block that starts at each of these rows
    names, notes = None, []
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
        found, quoted = dialect.kinds(line), f"line {i + 1}, {line.strip()[:80]!r},"
        if names and found[first_number : first_number + 1] == "n":
            raise InputError(
                f"{quoted} is not like the other rows, which have {len(kinds)} cells and numbers "
                f"such as 1234{dialect.decimal}5: mend it or remove it"
            )
        if "n" in found and len(found) == len(kinds) and (names or found[first_number] == "n"):
            notes.append(f"{quoted} is not a row of numbers, and was skipped")
        elif names and len(found) == len(kinds):
            again = _header([line], dialect, len(kinds))
            if again != names and any(means(x, "position") or means(x, "time") for x in again):
                raise InputError(f"{quoted} heads a different table: give each its own file")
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
        float_precision="round_trip",
        low_memory=False,
    )
    for i, kind in enumerate(kinds):
        if kind == "t":
            frame[i] = frame[i].fillna("").str.strip()
        elif frame[i].dtype.kind in "fiu":
            frame[i] = frame[i].astype(float)
        else:  # Fortran's exponents, and the rarer spellings of nan
            frame[i] = np.array([_number(str(cell)) for cell in frame[i].tolist()])
    return frame


def _number(cell: str) -> float:
    cell = cell.strip().replace(",", ".").replace("D", "E").replace("d", "e")
    try:
        return float(cell)
    except ValueError:
        bare = re.fullmatch(r"(.*\d)([-+]\d{3})", cell)
        return float(f"{bare[1]}e{bare[2]}") if bare else np.nan
