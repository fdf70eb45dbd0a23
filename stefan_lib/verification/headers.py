"""Finding the names of the columns among the lines above a table."""

import re
from collections.abc import Iterator, Sequence

from stefan_lib.verification.dialects import COMMENT, Dialect
from stefan_lib.verification.vocabulary import SI, heading, is_unit, means


def _readings(line: str, dialect: Dialect) -> Iterator[list[str]]:
    """The ways in which a line might be a header."""
    line = re.sub(r"^\s*(?:[#%!]+|//)", "", line)
    if dialect.separator != " ":
        yield dialect.split(line)
    yield re.findall(r'"([^"]*)"', line)
    yield re.findall(r"[^\s,]+(?:\s+[(\[][^)\]]*[)\]])?(?:\s+@\s+\S+)?", line)
    yield re.split(r"\s{2,}|\t", line.strip())
    yield (words := line.split())
    if len(words) % 2 == 0 and all(map(is_unit, words[1::2])):  # as in "x mm T K"
        yield [f"{name} [{unit}]" for name, unit in zip(words[::2], words[1::2])]
    yield [name.strip() for name in line.split(",")]


def _is_title(line: str, names: Sequence[str], dialect: Dialect) -> bool:
    """Whether a line only happens to have as many words as the table has columns."""
    if not COMMENT.match(line) and dialect.separator == " " and "n" in dialect.kinds(line):
        return True
    if len(names) > 1 and not any(names[1:]):
        return True
    if len(names) > 2 or any(is_axis(name) or heading(name).unit for name in names):
        return False
    is_field = any(means(name, quantity) for name in names for quantity in SI)
    return bool(COMMENT.match(line)) or (dialect.separator == " " and not is_field)


def is_axis(name: str) -> bool:
    return any(means(name, axis) for axis in ("position", "sideways", "time")) or name == "t"


def header(lines: Sequence[str], dialect: Dialect, width: int) -> list[str]:
    """The column names among the lines above the data, with the units of a line below them."""
    found: list[list[str]] = []
    units = [""] * width
    for line in lines[:-50:-1]:
        fitting = (names[:width] for names in _readings(line, dialect) if not any(names[width:]))
        names = next((names for names in fitting if len(names) == width), None)
        if names is None or not any(names) or re.fullmatch(dialect.number(), names[0]):
            continue
        if all(
            is_unit(x) or re.fullmatch(r"[-1]?|[(\[].*[)\]]|\w+/[\w^*/ ]+", x) for x in names
        ) and any(map(is_unit, names)):
            units = [name.strip("()[]-1 ") and f" [{name.strip('()[]')}]" for name in names]
        elif not _is_title(line, names, dialect):
            found.append(
                [name + unit * (not heading(name).unit) for name, unit in zip(names, units)]
            )
    telling = (n for n in found if any(map(is_axis, n)))
    names = next(telling, found[0] if found else [f"{i + 1}{u}" for i, u in enumerate(units)])
    if stated := re.search(r"(?i)%\s*Length unit[:,]\s*(\S+)", "\n".join(lines[:50])):  # COMSOL
        bare = [means(name, "position") and not heading(name).unit for name in names]
        names = [name + f" [{stated[1]}]" * flag for name, flag in zip(names, bare)]
    return [name or str(i + 1) for i, name in enumerate(names)]
