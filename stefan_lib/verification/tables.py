"""Finding the table in a text file, whichever program wrote it."""

import io
import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pandas as pd

from stefan_lib.model.errors import InputError
from stefan_lib.model.files import FilePath, read_text
from stefan_lib.verification import tecplot
from stefan_lib.verification.dialects import COMMENT, Dialect, sniff
from stefan_lib.verification.headers import header, is_axis

MAX_MEGABYTES = 250
BLOCK = "block"  # the column that we add when a file has several runs of rows


class Table(NamedTuple):
    frame: pd.DataFrame  # its columns are numbered; numeric ones hold floats
    names: list[str]  # without a header: "1", "2", ...
    notes: list[str]


def read_table(path: FilePath, narrowest: int = 2) -> Table:
    """Errors do not name the file."""
    text = unicodedata.normalize("NFKC", read_text(path, MAX_MEGABYTES)).replace("\u2212", "-")
    if re.search(r"(?im)^[ \t]*VARIABLES\s*=", text[:10_000]):
        text = tecplot.as_rows(text)
    lines = text.split("\n")
    filled = [line for line in lines if line.strip(" \t,;|") and not COMMENT.match(line)]
    if not filled:
        raise InputError("the file has no rows of data")
    dialect, kinds = sniff(filled, narrowest)
    is_row, first_number = dialect.row(kinds).fullmatch, kinds.index("n")
    rows: list[str] = []
    blocks: dict[int, str] = {}  # the label of the block that starts at each of these rows
    names, damaged = None, ""
    notes: list[str] = []
    for i, line in enumerate(lines):
        if not line.strip(' \t,;|"'):
            continue
        if is_row(line) and not COMMENT.match(line):
            names = names or header(lines[:i], dialect, len(kinds))
            rows.append(line)
            continue
        label = re.search(r'label "([^"]*)"', line)  # as Fluent names its blocks
        blocks[len(rows)] = label[1] if label else blocks.get(len(rows), "")
        if COMMENT.match(line):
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
            again = header([line], dialect, len(kinds))
            if again != names and any(map(is_axis, again)):
                raise InputError(f"{shown} heads a different table: give each its own file")
    if damaged:
        raise InputError(
            f"{damaged} is not like the other rows, which have {len(kinds)} cells and numbers such "
            f"as 1234{dialect.decimal}5: mend it, or start it with # to leave it out"
        )
    if not names:
        raise InputError("no table was found: its rows must all have the same cells")
    first = dialect.split(rows[0])[: len(kinds)]
    last, total = dialect.split(rows[-1]), str(len(rows) - 1)
    counts = any(a == total and not b.isdecimal() for a, b in zip(first, last))
    if names[0] == "1" and (counts or first == list(map(str, range(len(kinds))))):
        notes.append(f"the first row, {rows.pop(0).strip()!r}, was taken for a header")
        blocks = {start - 1: label for start, label in blocks.items() if start}
        if not rows:
            raise InputError("the file has no rows of data")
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
