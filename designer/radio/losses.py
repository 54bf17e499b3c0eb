"""The loss terms of a link. `LOSS_TERMS` lists them, and `compute_losses` is the only place that sums them.

A term is the same in both directions. The neighbour search assumes that their sum is never negative;
only under the Hata model can it be, and `range_bounds` allows for that.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from designer.model.design import Design, Floats, Indices
from designer.model.settings import LinkBudget
from designer.radio.propagation.antenna import compute_pattern_loss
from designer.radio.propagation.budget import compute_path_loss, get_decade_loss
from designer.radio.propagation.hata import compute_free_space_loss
from designer.radio.propagation.terrain import compute_terrain_loss, estimate_terrain_loss
from designer.radio.propagation.walls import sum_wall_losses
from designer.radio.space import compute_lengths, get_antenna_heights, get_heights

# A height within this fraction of a floor from a slab is on the slab, and so on neither side of it.
_SLAB_TOLERANCE = 1e-6
# A higher path-loss exponent stands for the ground as well as for trees and houses.
_MAX_GROUNDLESS_EXPONENT = 3.0


class Paths(NamedTuple):
    """Pairs of rows of `design`, with their lengths and their unobstructed path loss in dB."""

    design: Design
    first: Indices
    second: Indices
    metres: Floats
    path_loss: Floats
    # The terms that precede the current one in `LOSS_TERMS`, by key.
    terms: dict[str, Floats]


class LossTerm(NamedTuple):
    """One loss in dB that a link has in addition to its path loss.

    `key` names it in the JSON of `link`, and `title` in the budget's lines. `phrase` completes "and the …
    12 dB", and `blocker` "… blocks the signal". `compute` is called only for a design in which the term
    `is_active`. `estimate` is a faster lower bound, for a term that is expensive.
    """

    key: str
    title: str
    phrase: str
    is_active: Callable[[Design], bool]
    compute: Callable[[Paths], Floats]
    estimate: Callable[[Paths], Floats] | None = None
    blocker: str = "an obstacle"


def _compute_wall_loss(paths: Paths) -> Floats:
    design, endpoints = paths.design, (paths.first, paths.second)
    start, end = (np.column_stack([design.sensors.x[rows], design.sensors.y[rows]]) for rows in endpoints)
    levels = (
        np.column_stack([_compute_levels(design, rows) for rows in endpoints]) if design.has_floors else None
    )
    return sum_wall_losses(design.walls, design.geographic, start, end, levels)


def _compute_levels(design: Design, rows: Indices) -> Floats:
    """Return heights in floors. A row is halfway up its floor, unless its `z` lies within that floor."""
    floor, level = design.sensors.floor[rows], get_heights(design, rows) / design.floor_height
    within = np.abs(level - floor - 0.5) < 0.5 - _SLAB_TOLERANCE
    return np.where(within, level, floor + 0.5)


def _compute_floor_loss(paths: Paths) -> Floats:
    design = paths.design
    slabs = np.abs(design.sensors.floor[paths.first] - design.sensors.floor[paths.second])
    loss = np.where(slabs > 0, design.floor_loss, 0.0)
    loss[slabs > 1] += (slabs[slabs > 1] - 1) * design.further_floor_loss
    return loss


def _compute_terrain_term(paths: Paths, diffraction: Callable[..., Floats] = compute_terrain_loss) -> Floats:
    """Return the `diffraction` loss. The Hata model includes flat ground, so only the difference counts.

    That can be a gain, but never beyond free space.
    """
    budget = paths.design.link_budget
    is_hata = bool(budget and budget.environment)
    loss = diffraction(paths.design, paths.first, paths.second, paths.metres, subtract_flat=is_hata)
    return np.maximum(loss, -_compute_excess_over_free_space(paths)) if is_hata else loss


def _compute_excess_over_free_space(paths: Paths) -> Floats:
    assert paths.design.link_budget is not None
    return paths.path_loss - compute_free_space_loss(paths.design.link_budget.frequency_mhz, paths.metres)


def _includes_ground(design: Design) -> bool:
    """Return whether both the exponent and the terrain count the ground. A calibration is fitted to both."""
    budget = design.link_budget
    if design.terrain is None or budget is None or budget.environment:
        return False
    return budget.path_loss_exponent > _MAX_GROUNDLESS_EXPONENT and budget.longest_link is None


def _compute_ground_overlap(
    paths: Paths, diffraction: Callable[..., Floats] = compute_terrain_loss
) -> Floats:
    """Return, as a negative loss, the part of the flat ground's loss that the exponent has counted."""
    whole = paths.terms["terrain_loss"]
    relief = diffraction(paths.design, paths.first, paths.second, paths.metres, subtract_flat=True)
    return np.asarray(np.maximum(relief.clip(0) - whole, -_compute_excess_over_free_space(paths)))


def _compute_extra_loss(paths: Paths) -> Floats:
    extra_loss = paths.design.sensors.extra_loss
    return extra_loss[paths.first] + extra_loss[paths.second]


def _compute_antenna_loss(paths: Paths) -> Floats:
    design, first, second = paths.design, paths.first, paths.second
    return compute_pattern_loss(design, first, second) + compute_pattern_loss(design, second, first)


LOSS_TERMS = (
    LossTerm(
        "wall_loss",
        "Walls",
        "walls take",
        is_active=lambda design: bool(design.walls),
        compute=_compute_wall_loss,
        estimate=lambda paths: np.zeros(len(paths.first)),
        blocker="a wall",
    ),
    LossTerm(
        "floor_loss",
        "Slabs",
        "slabs take",
        is_active=lambda design: design.spans_floors,
        compute=_compute_floor_loss,
        blocker="a slab",
    ),
    LossTerm(
        "terrain_loss",
        "Terrain",
        "terrain takes",
        is_active=lambda design: design.terrain is not None,
        compute=_compute_terrain_term,
        estimate=lambda paths: _compute_terrain_term(paths, estimate_terrain_loss),
    ),
    LossTerm(
        "ground_overlap",
        "Ground overlap",
        "ground that the exponent already counts gives back",
        is_active=_includes_ground,
        compute=_compute_ground_overlap,
        estimate=lambda paths: _compute_ground_overlap(paths, estimate_terrain_loss),
    ),
    LossTerm(
        "extra_loss",
        "Extra loss",
        "extra loss takes",
        is_active=lambda design: bool(design.sensors.extra_loss.any()),
        compute=_compute_extra_loss,
    ),
    LossTerm(
        "antenna_loss",
        "Antenna direction",
        "antennas' direction takes",
        is_active=lambda design: bool(design.sensors.has_beam.any()),
        compute=_compute_antenna_loss,
    ),
)


def has_loss_terms(design: Design) -> bool:
    """Return whether any term is active, so that a link can depend on more than its length."""
    return any(term.is_active(design) for term in LOSS_TERMS)


@dataclass(frozen=True, eq=False)
class Losses:
    """The length of each pair and its losses in dB.

    `path` is NaN without a `budget`. `terms` has the active loss terms by key, and `excess` is their sum.
    """

    budget: LinkBudget | None
    metres: Floats
    path: Floats
    terms: dict[str, Floats]
    excess: Floats

    @cached_property
    def relative_to_one_metre(self) -> Floats:
        """The log-distance loss beyond the first metre, plus `excess`. A plain radius is judged by this."""
        return np.asarray(
            get_decade_loss(self.budget) * np.log10(np.maximum(self.metres, 1e-300)) + self.excess
        )


def compute_losses(
    design: Design, first: Indices, second: Indices, metres: Floats | None = None, *, estimate: bool = False
) -> Losses:
    """Compute the losses between the rows `first` and `second`, whose lengths `metres` may be known.

    With `estimate`, an expensive term is replaced by its lower bound.
    """
    metres = compute_lengths(design, first, second) if metres is None else metres
    terms: dict[str, Floats] = {}
    paths = Paths(
        design, first, second, metres, _compute_open_path_loss(design, first, second, metres), terms
    )
    for term in LOSS_TERMS:
        if term.is_active(design):
            terms[term.key] = (term.estimate if estimate and term.estimate else term.compute)(paths)
    excess = reduce(np.add, terms.values()) if terms else np.zeros(len(first))
    return Losses(design.link_budget, metres, paths.path_loss, terms, excess)


def _compute_open_path_loss(design: Design, first: Indices, second: Indices, metres: Floats) -> Floats:
    """Return the unobstructed path loss in dB, or NaN without a link budget."""
    budget = design.link_budget
    if budget is None:
        return np.full(len(first), np.nan)
    if budget.environment:
        return compute_path_loss(
            budget, metres, get_antenna_heights(design, first), get_antenna_heights(design, second)
        )
    return compute_path_loss(budget, metres)
