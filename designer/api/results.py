"""The public result types."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import deepcopy
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, override

from designer.api.design import Design, FilePath
from designer.api.output import PICTURE_FORMATS, parse_base_map, render_html, write_design
from designer.model.errors import InputError
lazy from designer.analysis.calibration import CalibrationResult
lazy from designer.analysis.coverage import GEOTIFF, CoverageMap
lazy from designer.analysis.result import AnalysisResult
lazy from designer.api import tables
lazy from designer.planning.result import PlanResult

if TYPE_CHECKING:
    import geopandas
    import pandas as pd


class Result(ABC):
    """The result of a command. Each key of `to_dict()` is also an attribute.

    An attribute that ends in `_exact` is a `Fraction`, or `math.inf`.
    """

    @property
    @abstractmethod
    def summary(self) -> str:
        """The result in plain language."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Return what the command prints with `--json`."""

    @cached_property
    def _values(self) -> dict[str, Any]:
        return self.to_dict()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._values:
            raise AttributeError(f"{type(self).__name__} has no attribute {name!r}", name=name, obj=self)
        value = self._values[name]
        # Strict JSON has infinity as "inf", or as null beside an exact value of "inf".
        if self._values.get(f"{name}_exact", value) in ("inf", "-inf") and name not in ("source", "target"):
            return -math.inf if value == "-inf" else math.inf
        return Fraction(value) if name.endswith("_exact") and value is not None else value

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._values})

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.summary}>"


class StaticResult(Result):
    """A result that consists only of its summary and its keys."""

    def __init__(self, summary: str, values: dict[str, Any]) -> None:
        self._summary, self._data = summary, values

    @property
    @override
    def summary(self) -> str:
        return self._summary

    @override
    def to_dict(self) -> dict[str, Any]:
        return deepcopy(self._data)


class SinkResult(Result):
    """The result of `select_sinks` or `analyze_design`. `design` has the plan applied."""

    def __init__(
        self,
        design: Design,
        plan_result: PlanResult,
        *,
        status: str | None,
        format_summary: Callable[[], str],
        build_dict: Callable[[], dict[str, Any]],
        add_baseline: Callable[[], PlanResult] | None = None,
        notes: dict[str, str] | None = None,
    ) -> None:
        self.design, self.plan_result = design, plan_result
        self.notes = notes or {}
        """The summaries of `without` and `compare`, by keyword."""
        self.status = status
        """One of "optimal", "feasible", "infeasible" and "unknown", or None if nothing was selected."""
        self._format_summary, self._build_dict, self._add_baseline = format_summary, build_dict, add_baseline

    @property
    @override
    def summary(self) -> str:
        return self._format_summary()

    @override
    def to_dict(self) -> dict[str, Any]:
        return self._build_dict()

    @property
    def feasible(self) -> bool:
        """Whether there is a plan."""
        return self.plan_result.weakest is not None

    @property
    def sinks(self) -> list[str]:
        """The ids of the plan's sinks."""
        return self.design.sinks if self.feasible else []

    @property
    def cost_exact(self) -> Fraction | None:
        plan = self.plan_result.plan
        return plan.cost if plan else self.plan_result.inventory.cost if self.feasible else None

    @property
    def cost(self) -> float | None:
        """The plan's cost, or None without a plan."""
        return _to_number(self.cost_exact)

    @property
    def lower_bound_exact(self) -> Fraction | None:
        return self.plan_result.plan.lower_bound if self.plan_result.plan else None

    @property
    def lower_bound(self) -> float | None:
        """A proven lower bound on the cost of any plan, or None if the cost was not minimised."""
        return _to_number(self.lower_bound_exact)

    @property
    def persistence_exact(self) -> Fraction | float | None:
        return self.plan_result.weakest.value if self.plan_result.weakest else None

    @property
    def persistence(self) -> float | None:
        """The plan's persistence, which is `math.inf` if no attack causes a loss."""
        return _to_number(self.persistence_exact)

    @property
    def served_share_exact(self) -> Fraction | None:
        return self.plan_result.served_share if self.feasible else None

    @property
    def served_share(self) -> float | None:
        """The fraction of the importance that is not left out."""
        return _to_number(self.served_share_exact)

    def to_dataframe(self, table: str = "devices") -> pd.DataFrame:
        """Return the table "devices", "sensors", "links" or "bill"."""
        return tables.to_dataframe(tables.build_plan_table(self.plan_result, table))

    def to_geodataframe(self, table: str = "devices") -> geopandas.GeoDataFrame:
        """Return "devices" or "sensors" as points, or "links" as lines, in WGS84 or in planar metres."""
        return tables.to_geodataframe(self.to_dataframe(table), self.design.model)

    def export(self, path: FilePath, *, base_map: str | None = None, attribution: str = "") -> None:
        """Write the plan in any format of `-o`. A `.pdf` report first computes the cost that α adds."""
        path, result = Path(path), self.plan_result
        background = parse_base_map(base_map, attribution, path, self.design.model)
        if not self.feasible:
            raise InputError(f"there is no plan to export. {self.summary}", str(path))
        if self._add_baseline and path.suffix.lower() == ".pdf":
            result = self._add_baseline()
        write_design(path, self.design.model, result, background)

    def _repr_html_(self) -> str:
        return render_html(self.summary, self.design.model, self.plan_result if self.feasible else None)


class TableResult(Result):
    """The result of a further analysis, whose details are one table."""

    def __init__(self, analysis: AnalysisResult) -> None:
        self.analysis = analysis

    @cached_property
    def design(self) -> Design:
        """The design with the proposed change, if the analysis has one."""
        analysis = self.analysis
        if isinstance(analysis, CalibrationResult):
            return Design(analysis.apply_to(analysis.design))
        return Design((analysis.proposal or analysis).design)

    @property
    def feasible(self) -> bool:
        """False if the analysis looked for a plan and found none."""
        return self.analysis.feasible

    @property
    @override
    def summary(self) -> str:
        return self.analysis.summary

    @override
    def to_dict(self) -> dict[str, Any]:
        return self.analysis.to_dict()

    def to_dataframe(self) -> pd.DataFrame:
        """Return the table that the command prints."""
        return tables.to_dataframe(self.analysis.to_table())

    def export(self, path: FilePath, *, base_map: str | None = None, attribution: str = "") -> None:
        """Write the table, the JSON or the proposed design, as the command's `-o` does."""
        path, analysis = Path(path), self.analysis
        background = parse_base_map(base_map, attribution, path, analysis.design)
        if not self.feasible:
            raise InputError(f"there is no plan to export. {self.summary}", str(path))
        if path.suffix.lower() in analysis.native_formats:
            analysis.write(path)
        elif analysis.proposal or (
            isinstance(analysis, CalibrationResult) and path.suffix.lower() == ".sinkplan"
        ):
            write_design(path, self.design.model, analysis.proposal, background)
        else:
            raise InputError(f"the name must end in one of {', '.join(analysis.native_formats)}", str(path))

    def _repr_html_(self) -> str:
        proposal = self.analysis.proposal
        return render_html(self.summary, (proposal or self.analysis).design, proposal)


class CoverageResult(Result):
    """The result of `compute_coverage`."""

    def __init__(self, coverage: CoverageMap, plan_result: PlanResult) -> None:
        self._coverage, self._plan_result = coverage, plan_result
        self.margins = {floor: floor_map.margins for floor, floor_map in coverage.maps.items()}
        """For each floor, an array of margins in dB whose first row is the top of the map."""

    @property
    @override
    def summary(self) -> str:
        return self._coverage.summary

    @override
    def to_dict(self) -> dict[str, Any]:
        return self._coverage.to_dict()

    def export(self, path: FilePath, *, base_map: str | None = None, attribution: str = "") -> None:
        """Write a GeoTIFF, a picture or a report."""
        path, design = Path(path), self._plan_result.design
        background = parse_base_map(base_map, attribution, path, design)
        if path.suffix.lower() in GEOTIFF:
            self._coverage.write(path)
        elif path.suffix.lower() in PICTURE_FORMATS:
            write_design(path, design, self._plan_result, background, self._coverage)
        else:
            raise InputError(f"the name must end in one of {', '.join(GEOTIFF + PICTURE_FORMATS)}", str(path))

    def _repr_html_(self) -> str:
        return render_html(self.summary, self._plan_result.design, self._plan_result, self._coverage)


def _to_number(value: Fraction | float | None) -> float | None:
    return None if value is None else tables.to_number(value)
