"""Material and case files: TOML with the arguments of `Material` and `Problem`."""

import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import tomli_w

from stefan_lib.model.conditions import Convection, HeatFlux, Schedule
from stefan_lib.model.errors import InputError, choose, folded, located
from stefan_lib.model.files import FilePath, keys_of, read_toml, write_file
from stefan_lib.model.materials import Material, Phase, Transition
from stefan_lib.model.problem import Problem

_BUILT_IN = Path(__file__).parent / "data" / "materials"
REQUIRED_KEYS = ("material", "wall", "initial_temperature")
OPTIONAL_KEYS = ("initial_phase", "thickness", "back")


def material_names() -> list[str]:
    """The names of the built-in materials."""
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def load_material(name: FilePath | dict[str, Any]) -> Material:
    """A built-in material by name, or the one in a TOML file, or in a dict of the same form."""
    return material_from(os.fspath(name) if isinstance(name, os.PathLike) else name, Path())


def load_case(path: FilePath | dict[str, Any]) -> Problem:
    """The problem in a case file, or in a dict of the same form.

    A material's path is counted from the case file's folder.
    """
    if isinstance(path, dict):
        return _problem(path, Path())
    with located(path):
        return _problem(read_toml(path), Path(path).parent)


def save_case(problem: Problem, path: FilePath) -> None:
    """Write a case file that holds its own material. An existing file is never replaced."""
    table = {key: to_table(getattr(problem, key)) for key in REQUIRED_KEYS + OPTIONAL_KEYS}
    write_file(path, tomli_w.dumps({k: v for k, v in table.items() if v is not None}))


def material_from(entry: Any, folder: Path) -> Material:
    """From a built-in name, a path, or a table in the form of a material file."""
    if isinstance(entry, Material):
        return entry
    if isinstance(entry, dict):
        with located("material"):
            return _material(entry)
    if not isinstance(entry, str):
        raise InputError(f"material must be a name, a path or a table, not {entry!r}")
    path = folder / os.path.expanduser(entry.strip().replace("\\", "/"))
    looks_like_file = path.suffix.lower() == ".toml" or "/" in entry or os.path.isfile(path)
    if folded(entry) in material_names() or not looks_like_file:
        path = _BUILT_IN / f"{choose('material', entry, material_names())}.toml"
    with located(path):
        return _material(read_toml(path))


def _material(table: Any) -> Material:
    notes = ("reference_temperature", "freezes_at", "boils_at", "source", "caution")
    given = keys_of(table, ("name", "phases"), ("transitions", *notes))
    given.setdefault("transitions", [])
    for key, kind in (("phases", Phase), ("transitions", Transition)):
        if not isinstance(given[key], list | tuple):
            raise InputError(f"{key} must be a list of tables, each headed [[{key}]]")
        entries, given[key] = given[key], []
        for number, entry in enumerate(entries, start=1):
            with located(f"{key}, entry {number}"):
                given[key].append(kind(**keys_of(entry, kind.__match_args__)))
    build: Any = Material.from_reference if "reference_temperature" in given else Material
    return build(**given)


def _value(entry: Any) -> Any:
    return Schedule(**keys_of(entry, ("times", "values"))) if isinstance(entry, dict) else entry


def _condition(entry: Any) -> Any:
    if not isinstance(entry, dict):
        return entry
    given = keys_of(entry, (), ("times", "values", "heat_flux", "h", "ambient"))
    if "heat_flux" in given:
        return HeatFlux(_value(keys_of(given, ("heat_flux",))["heat_flux"]))
    if given.keys() & {"h", "ambient"}:
        return Convection(**{k: _value(v) for k, v in keys_of(given, ("h", "ambient")).items()})
    return _value(given)


def _problem(table: Any, folder: Path) -> Problem:
    given = keys_of(table, REQUIRED_KEYS, OPTIONAL_KEYS)
    given["material"] = material_from(given["material"], folder)
    for face in given.keys() & {"wall", "back"}:
        with located(face):
            given[face] = _condition(given[face])
    return Problem(**given)


def to_table(value: Any) -> Any:
    """An argument of `Problem` in the form that it has in a case file."""
    if isinstance(value, Material):
        table = {key: entry for key, entry in asdict(value).items() if entry}
        return {k: list(v) if isinstance(v, tuple) else v for k, v in table.items()}
    if isinstance(value, Schedule):
        return {"times": list(value.times), "values": list(value.values)}
    if isinstance(value, HeatFlux):
        return {"heat_flux": to_table(value.q)}
    if isinstance(value, Convection):
        return {"h": to_table(value.h), "ambient": to_table(value.ambient)}
    if callable(value):
        raise InputError("a Python function cannot be stored in a file: use a Schedule")
    return value
