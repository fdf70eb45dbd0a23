"""Tecplot's ASCII files, whose values need not come a row to a line."""

import re

import numpy as np

from stefan_lib.model.errors import InputError


def as_rows(text: str) -> str:
    """Tecplot's zones, in POINT or BLOCK order, as a plain table with a block for each."""
    head, *zones = re.split(r"(?i)\bZONE\b(?=[\s,]*\w+\s*=|[ \t]*\n)", text)
    listed = re.split(r"(?i)VARIABLES\s*=", head)[-1]
    listed = re.split(r"(?im)^\s*(?:[-+.\d#]|\w+\s*=|DATASETAUX)", listed)[0]
    names = re.findall(r'"([^"]*)"', listed) or re.findall(r"[^\s,]+(?: *[(\[].*?[)\]])?", listed)
    if not names:
        raise InputError("the Tecplot line VARIABLES names no variable")
    timed = bool(re.search(r"(?i)SOLUTIONTIME", text))
    lines = [" ".join(f'"{name}"' for name in names + ["solution time"] * timed)]
    for number, zone in enumerate(zones or ["\n" + head], start=1):
        start = re.search(r"\n\s*[-+.\d]", zone)
        about, data = (zone[: start.start()], zone[start.start() :]) if start else (zone, "")
        data = re.sub(r"#.*", "", data).replace(",", " ").strip()
        cells = np.array(data.split(), dtype=object)
        if len(cells) % len(names) or re.search(r"(?i)\bFE[A-Z]|CELLCENTERED", about):
            raise InputError(
                f"Tecplot zone {number} is not an ordered zone with {len(names)} values a node"
            )
        packing = re.search(r"(?i)\b(?:DATAPACKING|F)\s*=\s*(\w+)", about)
        in_rows = len(data.partition("\n")[0].split()) == len(names)  # versions differ by default
        by_block = packing[1].upper() == "BLOCK" if packing else not in_rows
        rows = cells.reshape(len(names), -1).T if by_block else cells.reshape(-1, len(names))
        title = re.search(r'(?i)\bT\s*=\s*"([^"]*)"', about)
        time = re.search(r"(?i)SOLUTIONTIME\s*=\s*([^\s,]+)", about)
        stamp = f" {time[1] if time else 'nan'}" * timed
        lines += [
            f'(label "{title[1] if title else number}")',
            *(" ".join(r) + stamp for r in rows),
        ]
    return "\n".join(lines)
