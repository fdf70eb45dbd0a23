"""From a sweep's description to its cases, with every name checked before anything runs."""

import json
import math
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from nbformat import NotebookNode

from stefan_lib.model.case_files import (
    REQUIRED_KEYS,
    load_material,
    material_from,
    material_names,
    to_table,
)
from stefan_lib.model.errors import InputError, choose, located, positive, text
from stefan_lib.model.files import FilePath, keys_of
from stefan_lib.model.materials import Material, find_property
from stefan_lib.workbook.course import TEMPLATE
from stefan_lib.workbook.notebook_files import parameter_names, read_notebook

MAX_CASES = 2_000
TIMEOUT = 600.0  # s for each case
_WHOLE = "A table varies as a whole, as in wall = [{ heat_flux = 1e4 }, { heat_flux = 1e5 }]"


class Case(NamedTuple):
    columns: dict[str, Any]  # as the table of results shows it
    parameters: dict[str, Any]  # as the notebook gets it: plain data, with no path of a material
    error: str  # why it cannot be run at all


class Sweep(NamedTuple):
    notebook: NotebookNode
    folder: str  # in which the notebook runs
    timeout: float
    cases: list[Case]


def plan(table: Any, folder: Path, notebook: FilePath | None, timeout: float | None) -> Sweep:
    given = keys_of(table, (), ("fixed", "vary", "notebook", "timeout"))
    if notebook is None and "notebook" in given:
        notebook = folder / text("notebook", given["notebook"]).replace("\\", "/")
    source = read_notebook(notebook or TEMPLATE)
    if not (known := parameter_names(source)):
        raise InputError(f"{notebook} needs a cell tagged `parameters` that sets what can vary")
    options: dict[str, list[Any]] = {}
    for section in ("fixed", "vary"):
        for name, value in _entries(section, given.get(section, {}), known):
            if name in options:
                raise InputError(
                    f"{name} is given twice. {_WHOLE * isinstance(value, dict)}".strip()
                )
            options[name] = [value] if section == "fixed" else _values(name, value)
    if missing := [key for key in REQUIRED_KEYS if key not in options and notebook is None]:
        raise InputError(f"missing key: add {', '.join(missing)} to [fixed] or [vary]")
    if (total := math.prod(map(len, options.values()))) > MAX_CASES:
        raise InputError(
            f"this sweep has {total:,} cases, beyond the limit of {MAX_CASES:,}: use fewer values, "
            "or call the solver in a loop, which is far quicker than a notebook for each"
        )
    materials = [
        material_from(os.fspath(entry) if isinstance(entry, os.PathLike) else entry, folder)
        for entry in options.get("material", [])
    ]
    for name in options:
        if name not in known:
            _check_property(name, materials)
    cases = []
    for picks in product(*(range(len(values)) for values in options.values())):
        chosen = dict(zip(options, picks))
        values = {name: options[name][i] for name, i in chosen.items()}
        cases.append(_case(values, materials[chosen["material"]] if materials else None, known))
    limit = positive("timeout", given.get("timeout", TIMEOUT) if timeout is None else timeout)
    return Sweep(source, str(Path(notebook).resolve().parent) if notebook else "", limit, cases)


def _entries(section: str, table: Any, known: Sequence[str]) -> Iterator[tuple[str, Any]]:
    """Parameters under their proper names, and material properties as "vapour.density"."""
    if not isinstance(table, dict):
        raise InputError(f"{section} must be a table, headed [{section}]")
    for key, value in table.items():
        if "." in text("a parameter's name", key):
            yield key, value
            continue
        try:
            yield key if key in known else choose("parameter", key, known), value
        except InputError:
            if not isinstance(value, dict) or not value:
                raise
            yield from ((f"{key}.{inner}", entry) for inner, entry in value.items())


def _values(name: str, values: Any) -> list[Any]:
    if not isinstance(values, list | tuple | range | np.ndarray) or not len(values):
        hint = _WHOLE * isinstance(values, dict)
        raise InputError(f"{name} is under [vary], so it must be a list of values. {hint}".strip())
    return list(values[: 10**6])


def _check_property(name: str, materials: Sequence[Material]) -> None:
    """At least one of the sweep's materials must have it."""
    part, _, key = name.rpartition(".")
    with located(name):
        if not materials:
            raise InputError("to change a property, the sweep must name its material")
        for material in materials[1:]:
            with suppress(InputError):
                find_property(material, part, key)
                return
        find_property(materials[0], part, key)


def _plain(name: str, value: Any) -> Any:
    try:
        return json.loads(json.dumps(to_table(value), default=lambda x: x.tolist()))
    except (AttributeError, TypeError):
        raise InputError(f"{name} must be a number, text, a list or a table: {value!r}") from None


def _case(values: dict[str, Any], material: Material | None, known: Sequence[str]) -> Case:
    plain = {name: _plain(name, value) for name, value in values.items() if name != "material"}
    columns = {k: json.dumps(v) if isinstance(v, dict | list) else v for k, v in plain.items()}
    parameters = {name: value for name, value in plain.items() if name in known}
    if material is None:
        return Case(columns, parameters, "")
    entry = values["material"]
    columns = {"material": entry if isinstance(entry, str) else material.name} | columns
    try:
        for name in [name for name in plain if name not in known]:
            part, _, key = name.rpartition(".")
            material = material.vary(part, **{key: plain[name]})
    except InputError as error:
        return Case(columns, parameters, f"InputError: {error}")
    built_in = material.name in material_names() and material == load_material(material.name)
    parameters["material"] = material.name if built_in else _plain("material", material)
    return Case(columns, parameters, "")
