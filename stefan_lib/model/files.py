"""Reading text as people save it, and writing files so that nothing is lost."""

import codecs
import csv
import io
import os
import tomllib
import uuid
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from stefan_lib.model.errors import InputError, choose, warn

FilePath = str | os.PathLike[str]

HEAD_BYTES = 4096  # enough to tell a file's kind and its encoding
_TOML_MEGABYTES = 10  # a larger file is no case, and would take long to refuse
_ZEROS_IN_UTF16 = 1 / 3  # the least share of its bytes: in Latin text it is a half
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = {chr(code) for code in range(32)} - set("\t\n\r\f\x1a")


def _as_windows_1252(error: Any) -> tuple[str, int]:
    """Digits, ° and µ are the same in most Windows code pages."""
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("stefan-windows-1252", _as_windows_1252)


def _decode(data: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding had to be guessed."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:HEAD_BYTES]
    if encoding is None and head.count(0) > _ZEROS_IN_UTF16 * len(head):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding:
        return data.decode(encoding, errors="replace"), False
    try:
        return data.decode("utf-8"), False
    except UnicodeDecodeError:
        return data.decode("utf-8", errors="stefan-windows-1252"), True


def read_text(path: FilePath, megabytes: int) -> str:
    """The file's text with "\\n" line ends, whatever its encoding. Errors do not name the file."""
    return _read(path, megabytes)[0]


def _read(path: FilePath, megabytes: int) -> tuple[str, bool]:
    if not isinstance(path, str | os.PathLike):
        raise InputError("expected the path of a file")
    try:
        if Path(path).exists() and not Path(path).is_file():
            raise InputError("this is not a regular file")
        with open(path, "rb") as file:
            if os.fstat(file.fileno()).st_size > megabytes * 10**6:
                raise InputError(f"the file is larger than the limit of {megabytes} MB")
            head = file.read(HEAD_BYTES)
            if _CONTROL.intersection(_decode(head)[0]):
                raise InputError("the file is binary: save or export it as plain text")
            content, guessed = _decode(head + file.read())
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from None
    if "\0" in content:
        raise InputError("the file has binary (NUL) bytes in it: it may be damaged")
    content = content.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    return content.rstrip("\x1a"), guessed


def read_toml(path: FilePath) -> dict[str, Any]:
    content, guessed = _read(path, _TOML_MEGABYTES)
    try:
        table = tomllib.loads(content.replace("\xa0", " "))  # as pasted from a web page
    except (ValueError, RecursionError) as error:
        encoding = ". The file is also not UTF-8: save it as that" if guessed else ""
        raise InputError(
            f"not valid TOML: {error}. Text goes in straight quotes, a Windows path in single "
            f"quotes, and numbers take a decimal point and no unit{encoding}"
        ) from None
    if guessed and not repr(table).isascii():
        warn(f"{path} is read as Windows-1252, which may garble its names: save it as UTF-8")
    return table


def keys_of(table: Any, required: Sequence[str], optional: Sequence[str] = ()) -> dict[str, Any]:
    """A TOML table with its keys checked and in their proper spelling."""
    if not isinstance(table, dict):
        raise InputError(f"expected a table with {', '.join(required or optional)}, not {table!r}")
    found: dict[str, Any] = {}
    for key, value in table.items():
        if (name := choose("key", key, [*required, *optional])) in found:
            raise InputError(f"the key {name!r} is given twice")
        found[name] = value
    if missing := [name for name in required if name not in found]:
        raise InputError(f"missing key: add {', '.join(map(repr, missing))}")
    return found


def write_file(path: FilePath, content: str | bytes, overwrite: bool = False) -> None:
    """Write all of `content` or none of it."""
    path = Path(path)
    if not overwrite and os.path.lexists(path):
        raise InputError(f"{path} exists and is left as it is: choose another name, or remove it")
    draft = path.parent / f".{uuid.uuid4().hex}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def csv_text(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    """CSV at full precision. Text that a spreadsheet would run as a formula gets a leading '."""

    def cell(value: Any) -> Any:
        risky = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r"))
        return f"'{value}" if risky else value

    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(cell, header))
    writer.writerows(map(cell, row) for row in rows)
    return out.getvalue()
