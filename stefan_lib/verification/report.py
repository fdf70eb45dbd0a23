"""The outcome of a verification."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from stefan_lib.model.display import Rows, Tables, Tabular
from stefan_lib.solvers.flow import Array
from stefan_lib.verification.norms import Norms, fitted_order, refined
from stefan_lib.verification.vocabulary import SI


@dataclass(frozen=True)
class Comparison:
    """One run against the reference. `at` holds its x, or the times of a front history."""

    path: str
    points: int
    spacing: float
    l1: float
    l2: float
    linf: float
    at: Array = field(repr=False)
    values: Array = field(repr=False)
    expected: Array = field(repr=False)
    columns: str = ""  # that were read, where the data had names

    @property
    def norms(self) -> Norms:
        return Norms(self.l1, self.l2, self.linf)


@dataclass(frozen=True, repr=False)
class Report(Tabular):
    """`files` are in the order given. Orders go by their spacings, coarse to fine."""

    quantity: str
    reference: str
    files: Sequence[Comparison]
    warnings: Sequence[str]
    spacing_is: str = "spacing (m)"

    @property
    def _by_spacing(self) -> list[Comparison]:
        if refined([run.spacing for run in self.files]):
            return sorted(self.files, key=lambda run: -run.spacing)
        return list(self.files)

    @property
    def order(self) -> Norms | None:
        """The fitted order in each norm. None without two spacings, or if an error is zero."""
        return order_of(self.files)

    @property
    def pairwise_orders(self) -> list[Norms | None]:
        return [order_of(pair) for pair in pairwise(self._by_spacing)]

    def to_dict(self) -> dict[str, Any]:
        """What `stefan verify --json` prints."""
        keys = ("path", "points", "spacing", *Norms._fields)
        return {
            "files": [{key: getattr(run, key) for key in keys} for run in self.files],
            "order": self.order._asdict() if self.order else None,
            "warnings": list(self.warnings),
        }

    def _tables(self) -> Tables:
        unit, history = SI[self.quantity], self.quantity == "front"
        header = [
            "run",
            "points",
            self.spacing_is,
            *(f"{n} ({unit})" for n in ("L1", "L2", "Linf")),
        ]
        named = any(run.columns for run in self.files)
        rows = [header + ["ahead at the end"] * history + ["columns read"] * named]
        for run in self.files:
            rows.append(
                [run.path, str(run.points), *(f"{x:.4g}" for x in (run.spacing, *run.norms))]
            )
            if history:
                last = zip(run.values[-1], run.expected[-1])
                rows[-1].append(", ".join(f"{a / b - 1:+.2%}" if b else "-" for a, b in last))
            rows[-1] += [run.columns] * named
        tables: list[tuple[str, Rows]] = [
            (f"Error of the {self.quantity}, against {self.reference}", rows)
        ]
        if self.order:
            steps = [f"{a.spacing:.4g} to {b.spacing:.4g}" for a, b in pairwise(self._by_spacing)]
            orders = zip([*steps, "fitted"], [*self.pairwise_orders, self.order])
            lines = [[name, *(f"{x:.2f}" for x in order)] for name, order in orders if order]
            tables.append(("Observed order", [[self.spacing_is, "L1", "L2", "Linf"], *lines]))
        elif len(self.files) > 1 and not refined([run.spacing for run in self.files]):
            tables.append(("", [["No order, as the runs are sampled alike: give --cells"]]))
        if self.warnings:
            tables.append(("", [["Warnings"], *([warning] for warning in self.warnings)]))
        return tables


def order_of(runs: Sequence[Comparison]) -> Norms | None:
    return fitted_order([run.spacing for run in runs], [run.norms for run in runs])
