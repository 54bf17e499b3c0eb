"""The cases of a sweep. Each carries its whole design, so that a worker needs no file."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import product
from typing import Any

import solver
from designer.io import project
from designer.model.design import Design
from designer.model.edits import set_requirement
from designer.model.errors import InputError
from designer.model.settings import SPREADING_FACTOR, get_flag_fields
from designer.planning import radio_setup, selection
from designer.planning.proposed_sites import propose_sites
from designer.planning.radio_setup import BUDGET_FIELDS, apply_radio_options, validate_terrain
from designer.planning.result import PlanResult, to_json_number
from solver.fields import get_declared_fields
from solver.rules import Rules

Row = dict[str, str]

RULE_COLUMNS = tuple(get_declared_fields(Rules))
RADIO_COLUMNS = ("radio", *BUDGET_FIELDS, SPREADING_FACTOR.name, *get_flag_fields(Design))
KEY_COLUMNS = (
    "file",
    "radius",
    "alpha",
    "method",
    "seed",
    "attack",
    "protect_sinks",
    *RULE_COLUMNS,
    *RADIO_COLUMNS,
    "proposed_sites",
)
COLUMNS = (
    *("file", "radius", "alpha", "status", "cost", "lower_bound", "sink_count", "persistence", "seconds"),
    *("sensors", "links", "method", "seed", "attack", "protect_sinks", "time_limit", "reason", "fingerprint"),
    *(*RULE_COLUMNS, "worst_hops", "worst_load", *RADIO_COLUMNS),
    *("proposed_sites", "sites", "repeater_count", "served_share", "bill", "jammer_loss"),
)
FAILED = "failed"


@dataclass(frozen=True)
class Case:
    """One run. `settings` are the leading cells of its row, and `error` is set if its file was unreadable."""

    settings: Row
    project: bytes = field(repr=False)
    radius: float | None
    alpha: Fraction
    method: str
    seed: int
    time_limit: float
    threads: int
    error: str | None = None
    radio: Mapping[str, Any] = field(default_factory=dict)

    def to_failed_row(self, reason: str) -> Row:
        return self.settings | {"status": FAILED, "reason": reason}


@dataclass(frozen=True)
class SweepGrid:
    """The values that a sweep varies. Where none are given, each design's own value applies."""

    radii: Sequence[float] = ()
    alphas: Sequence[Fraction] = ()
    methods: Sequence[str] = ("auto",)
    seeds: Sequence[int] = (0,)
    time_limit: float = 30
    threads: int = 1
    rules: Sequence[Mapping[str, Any]] = ({},)
    radios: Sequence[Mapping[str, Any]] = ({},)
    proposes_sites: bool = False

    def iter_cases(self, file: str, design: Design, error: str | None = None) -> Iterator[Case]:
        for rule_values in self.rules:
            yield from self._iter_design_cases(file, set_requirement(design, **rule_values), error)

    def _iter_design_cases(self, file: str, design: Design, error: str | None) -> Iterator[Case]:
        data, requirement = project.serialize(design), design.requirement
        # The prefix keeps a spreadsheet from taking it for a number.
        fingerprint = f"sha-{hashlib.sha256(data).hexdigest()[:12]}"
        design_radius = design.radius if design.links is None and not design.link_budget else None
        rules = {
            name: value for name, value in vars(requirement.rules).items() if value != vars(Rules())[name]
        }
        radii: Sequence[float | None] = self.radii or [None]
        combinations = product(radii, self.alphas or [requirement.alpha], self.methods, self.seeds)
        for radio, (radius, alpha, method, seed) in product(self.radios, dict.fromkeys(combinations)):
            settings = _format_cells(
                file=file,
                radius=radius or (None if "radio" in radio else design_radius),
                **radio,
                alpha=alpha,
                method=method,
                seed=seed,
                attack=requirement.attack,
                protect_sinks=requirement.protect_sinks,
                **rules,
                proposed_sites=self.proposes_sites or None,
                time_limit=self.time_limit,
                fingerprint=fingerprint,
            )
            yield Case(
                settings, data, radius, alpha, method, seed, self.time_limit, self.threads, error, radio
            )


def solve_case(case: Case) -> Row:
    """Run `case`. Any exception becomes a failed row, so that the sweep continues."""
    try:
        result = _select_plan(case)
    except InputError as error:
        return case.to_failed_row(str(error))
    except Exception as error:
        return case.to_failed_row(f"{type(error).__name__}: {error}")
    plan = result.plan
    assert plan is not None
    return case.settings | _format_cells(
        status=plan.status,
        cost=plan.cost,
        lower_bound=plan.lower_bound,
        sink_count=None if plan.cost is None else len(plan.sinks),
        persistence=plan.weakest.value if plan.weakest else None,
        seconds=round(plan.seconds, 4),
        sensors=result.design.sensor_count,
        sites=result.design.site_count or None,
        links=len(result.link_set),
        reason=plan.reason,
        worst_hops=result.areas.service.worst_hops if plan.weakest else None,
        worst_load=result.areas.service.worst_load if plan.weakest else None,
        **(_get_plan_cells(result) if plan.weakest else {}),
    )


def _get_plan_cells(result: PlanResult) -> dict[str, Any]:
    design, cells = result.design, dict[str, Any](served_share=result.served_share)
    if result.jammer is not None:
        cells["jammer_loss"] = result.jammer.worst.loss
    if design.catalogue:
        cells["repeater_count"] = int(design.roles.repeater.sum())
        cells["bill"] = ", ".join(f"{line.quantity} {line.model}" for line in result.inventory.bill)
    return cells


def _select_plan(case: Case) -> PlanResult:
    _warm_up()
    design = selection.set_alpha(project.deserialize(case.project, case.settings["file"]), case.alpha)
    if case.radius is not None:
        design = radio_setup.set_radius(design, case.radius)
    design = apply_radio_options(design, case.radio)
    radio_setup.reject_ineffective_options(design, case.radio)
    if case.radius is not None or case.radio:
        validate_terrain(design)
    if case.settings.get("proposed_sites"):
        design = propose_sites(design)[0]
    return selection.select_plan(
        design, method=case.method, time_limit=case.time_limit, threads=case.threads, seed=case.seed
    )


@cache
def _warm_up() -> None:
    """Load the kernels, so that loading is not counted in a worker's first timing."""
    solver.warm_up()


def _format_cells(**values: str | Fraction | float | None) -> Row:
    return {name: _format_cell(value) for name, value in values.items() if value is not None}


def _format_cell(value: str | Fraction | float) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else str(to_json_number(value))
