"""The base class of analysis results: a summary, JSON, a table and optionally a proposed design."""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import solver
from designer import io
from designer.io.syntax.atomic import write_atomically
from designer.model import quantities
from designer.model.design import Design
from designer.planning.result import PlanResult, to_json_number
from designer.planning.selection import evaluate_design
from designer.report import messages

TABLE_FORMATS = (".csv", ".xlsx")

StatusCallback = Callable[[str], None]
"""Receives a short progress message."""


class DataTable(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


def format_table_cell(value: object) -> str:
    """Format `value` for display. Exports keep every digit."""
    if isinstance(value, float):
        return quantities.format_number(value, 6).replace(",", "")
    return "" if value is None else str(value)


@dataclass(frozen=True, eq=False)
class AnalysisResult(ABC):
    """The result of an analysis of `design`.

    `write` accepts the `native_formats`. If `proposes_design` is true, every other format exports `proposal`:
    the proposed design with its verified persistence.
    """

    topic: ClassVar[str]
    native_formats: ClassVar[tuple[str, ...]] = (*TABLE_FORMATS, ".json")
    proposes_design: ClassVar[bool] = False

    design: Design
    proposal: PlanResult | None = field(default=None, kw_only=True)

    @property
    @abstractmethod
    def summary(self) -> str:
        """The result in plain language."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Return the result as `--json` prints it."""

    @abstractmethod
    def to_table(self) -> DataTable:
        """Return the result's details, one per row."""

    @property
    def feasible(self) -> bool:
        return not self.proposes_design or self.proposal is not None

    def write(self, path: Path) -> None:
        if path.suffix.lower() in TABLE_FORMATS:
            io.write_table(path, *self.to_table())
        else:
            with write_atomically(path) as temporary:
                temporary.write_text(json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n", "utf-8")


def verify_proposal(design: Design) -> PlanResult:
    """Evaluate a proposed design from scratch, and raise `RuntimeError` if it misses α."""
    result = evaluate_design(design)
    if result.weakest is None or result.weakest.value < design.requirement.alpha:
        raise RuntimeError("the proposed design failed exact verification")
    return result


def adapt_progress(
    on_status: StatusCallback | None, format_status: Callable[[solver.Progress], str]
) -> Callable[[solver.Progress], None] | None:
    return None if on_status is None else lambda progress: on_status(format_status(progress))


def to_exact_json(name: str, value: Fraction | float | None) -> dict[str, Any]:
    """Return `value` under `name` (None if infinite), and its exact fraction under `name`_exact."""
    number = None if value == math.inf else to_json_number(value)
    return {name: number, f"{name}_exact": None if value is None else str(value)}


def format_infeasibility(limiting_cut: solver.WeakestCut, measure: str) -> str:
    """Explain why `measure` cannot reach α, and state the highest possible persistence."""
    ids = sorted(limiting_cut.critical_set)
    id_list = ", ".join(ids[:5]) + (", …" if len(ids) > 5 else "")
    lost = f"{quantities.format_count(len(ids), 'sensor')} ({id_list})"
    if limiting_cut.value == 0:
        return f"No {measure} helps: nothing links {lost} to a sink."
    return (
        f"No {measure} reaches the requirement: {messages.describe_attack(limiting_cut)} would still "
        "take out "
        f"{lost}. The highest possible persistence is {quantities.format_ratio(limiting_cut.value)}."
    )
