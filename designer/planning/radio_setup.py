"""Setting a design's radio and terrain, and the warnings about both."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from designer.model.design import NO_DEVICE, Design
from designer.model.errors import InputError
from designer.model.quantities import format_count
from designer.model.settings import SPREADING_FACTOR, LinkBudget, get_flag_fields
from designer.radio import compute_range
from designer.radio.losses import has_loss_terms
from designer.radio.propagation import hata
from designer.radio.propagation.budget import LORA_SENSITIVITIES, get_preset
from designer.radio.propagation.terrain import check_terrain
from designer.radio.space import get_antenna_heights, get_placed_rows, to_cartesian
from solver.traffic.lora import REGIONS
lazy from designer.geo.terrain.elevation_model import pack_terrain, unpack_terrain
lazy from designer.geo.terrain.rasters import read_terrain

BUDGET_FIELDS = get_flag_fields(LinkBudget)
# Ground below this many metres is more likely a sea bed than land. Polders lie higher.
_SEA_BED_HEIGHT = -10.0
# The Hata model is warned of if no antenna is this many metres high.
_MIN_HATA_HEIGHT = 10.0
# A spreading factor is refused above this frequency, where LoRa has other bandwidths.
_MAX_LORA_MHZ = 1_100


def set_radius(design: Design, radius: float) -> Design:
    """Return `design` with links computed from the positions by `radius`. Per-sensor radii remain."""
    if len(design.sensors) and design.sensors.unplaced.all():
        raise InputError("the sensors have no positions, so a radius cannot link them")
    return replace(design, radius=radius, links=None, directed=False, link_budget=None)


def set_link_budget(design: Design, budget: LinkBudget) -> Design:
    """Return `design` with links computed from the positions by `budget`."""
    if len(design.sensors) and design.sensors.unplaced.all():
        raise InputError("the sensors have no positions, so a link budget cannot link them")
    compute_range(budget)
    # The file's own measurements still override the model.
    links = design.links if design.measured is None else None
    if links and (has_reading := ~(np.isnan(links.rssi) & np.isnan(links.delivery))).any():
        design = replace(design, measured=links.take(has_reading), measured_one_way=design.directed)
    design = replace(design, link_budget=budget, links=None, directed=False)
    if exceeded := _list_exceeded_hata_limits(design):
        raise InputError(f"{exceeded[0]} Set the environment to none, to use the path-loss exponent")
    return design


def has_only_model_ranges(design: Design) -> bool:
    """Return whether every link follows from a model's own range, and none from the design's radio."""
    if not (design.star_by_position and design.catalogue):
        return False
    has_plain_sink = (design.roles.model == len(design.catalogue)).any()
    return not has_plain_sink and all(model.radius is not None for model in design.catalogue)


def reject_ineffective_options(design: Design, options: Mapping[str, Any]) -> None:
    """Raise `InputError` if one of the radio `options` cannot change any link of `design`."""
    names = [SPREADING_FACTOR.name, "power", "sensitivity", "fade_margin"]
    if not has_loss_terms(design):
        names += ["environment", "frequency", "exponent", "radio"]
    has_margin_costs = design.link_budget and design.link_budget.cost_from_margin
    if has_only_model_ranges(design) and not has_margin_costs:
        for name in names:
            if options.get(name) is not None:
                raise InputError(
                    "it has no effect, since this is a star and every model has its own radius. "
                    "Leave it out, or give the models a gain in place of a radius",
                    location=f"--{name.replace('_', '-')}",
                )


def apply_radio_options(design: Design, options: Mapping[str, Any]) -> Design:
    """Return `design` with the radio `options` applied.

    The keys are `radio` (a preset), `spreading_factor`, any of `BUDGET_FIELDS`, and any setting with a flag.
    """
    design = replace(
        design, **{name: options[flag] for flag, name in get_flag_fields(Design).items() if flag in options}
    )
    budget_values = {field: options[name] for name, field in BUDGET_FIELDS.items() if name in options}
    budget = design.link_budget
    if options.get("region") or ("radio" in options and design.region):
        budget_values = _get_region_values(design, options) | budget_values
    if SPREADING_FACTOR.name in options:
        budget_values["sensitivity_dbm"] = _get_lora_sensitivity(options, budget)
    if "radio" in options:
        retained = (
            {"cost_from_margin": budget.cost_from_margin, "environment": budget.environment} if budget else {}
        )
        budget = replace(get_preset(options["radio"]), **retained)  # type: ignore[arg-type]
    elif not budget_values or (budget is None and budget_values == {"environment": None}):
        return design
    if budget is None:
        flag = next(name for name in (*BUDGET_FIELDS, SPREADING_FACTOR.name) if name in options).replace(
            "_", "-"
        )
        raise InputError("there is no link budget to change; choose one with --radio", location=f"--{flag}")
    return set_link_budget(
        design,
        replace(
            set_environment(budget, budget_values.get("environment", budget.environment)), **budget_values
        ),
    )


def set_environment(budget: LinkBudget, environment: str | None) -> LinkBudget:
    """Return `budget` with `environment`. A change drops the calibration, which is per model."""
    if environment == budget.environment:
        return budget
    return replace(budget, environment=environment, offset_db=0.0, longest_link=None, fading_db=None)


def _get_region_values(design: Design, options: Mapping[str, Any]) -> dict[str, float]:
    """Return the frequency of the design's region, and the sensitivity of its highest spreading factor."""
    assert design.region is not None
    if not (get_preset(options["radio"]) == get_preset("lora") if "radio" in options else design.is_lora):
        raise InputError("a region applies only to the LoRa radio: give --radio lora", location="--region")
    region = REGIONS[design.region]
    highest = 6 + len(region.max_payloads)
    if (factor := options.get(SPREADING_FACTOR.name, highest)) > highest:
        raise InputError(
            f"{design.region} allows at most {highest}, not {factor}", location="--spreading-factor"
        )
    return {"frequency_mhz": region.frequency_mhz, "sensitivity_dbm": LORA_SENSITIVITIES[highest]}


def _get_lora_sensitivity(options: Mapping[str, Any], budget: LinkBudget | None) -> float:
    if "sensitivity" in options:
        raise InputError("give --spreading-factor or --sensitivity, not both", location="--spreading-factor")
    if "radio" in options:
        is_lora = get_preset(options["radio"]) == get_preset("lora")
    else:
        is_lora = budget is None or budget.frequency_mhz <= _MAX_LORA_MHZ
    if not is_lora:
        raise InputError("requires the LoRa preset: give --radio lora", location="--spreading-factor")
    return LORA_SENSITIVITIES[options[SPREADING_FACTOR.name]]


def load_terrain(
    design: Design,
    path: Path,
    warn: Callable[[str], None],
    units: str | None = None,
    sea_level: float | None = None,
) -> Design:
    """Return `design` with the terrain of a raster or directory. An empty design turns geographic."""
    sensors = design.sensors
    if not (design.geographic or len(sensors) or design.walls or design.pictures):
        design = replace(design, geographic=True)
    if not design.geographic:
        raise InputError(
            "terrain needs latitudes and longitudes, and this design has none. "
            "If its positions are projected, open it again with its coordinate system"
        )
    placed = ~sensors.unplaced
    x, y = sensors.x[placed], sensors.y[placed]
    if drive_test := design.drive_test:
        x, y = (
            np.concatenate([x, drive_test.x, drive_test.gateway_x]),
            np.concatenate([y, drive_test.y, drive_test.gateway_y]),
        )
    terrain = read_terrain(path, x, y, warn, units, sea_level)
    elevation = unpack_terrain(terrain)
    cells = elevation.grid.to_cells(sensors.x, sensors.y)
    is_covered = elevation.grid.contains(*cells) & ~np.isnan(elevation.interpolate_height(*cells))
    is_optional = sensors.is_site & sensors.enabled & ~sensors.required & (design.roles.model == NO_DEVICE)
    if len(rows := np.flatnonzero(is_optional & placed & ~is_covered)):
        warn(
            f"Disabled {format_count(len(rows), 'site')} outside the terrain, such as {sensors.id[rows[0]]}."
        )
        sensors = sensors.with_values(rows, enabled=False)
    return replace(design, sensors=sensors, terrain=terrain)


def apply_sea_level(design: Design, metres: float) -> Design:
    """Return `design` with all terrain below `metres` raised to that height."""
    if design.terrain is None:
        raise InputError("there is no terrain to flood; give one with --terrain", location="--sea-level")
    elevation = unpack_terrain(design.terrain)
    return replace(
        design,
        terrain=pack_terrain(design.terrain.name, elevation.grid, np.maximum(elevation.heights, metres)),
    )


def compute_sea_bed_depth(design: Design) -> float:
    """Return the greatest depth of the terrain among the sensors if that is a sea bed, else 0."""
    rows = get_placed_rows(design)
    if design.terrain is None or not len(rows):
        return 0.0
    elevation = unpack_terrain(design.terrain)
    cells = np.array(elevation.grid.to_cells(design.sensors.x[rows], design.sensors.y[rows]))
    sensor_elevations = elevation.interpolate_height(*cells)
    if np.isnan(sensor_elevations).all():
        return 0.0
    cells = cells[:, ~np.isnan(sensor_elevations)]
    (left, top), (right, bottom) = cells.min(axis=1).clip(0).astype(int), cells.max(axis=1).astype(int) + 2
    lowest = float(np.nanmin(elevation.heights[top:bottom, left:right]))
    # Where most sensors stand below sea level themselves, it is dry land.
    return -lowest if lowest < _SEA_BED_HEIGHT and np.nanmedian(sensor_elevations) > _SEA_BED_HEIGHT else 0.0


def _list_exceeded_hata_limits(design: Design) -> list[str]:
    """Return a sentence for each validity limit of the extended Hata model that `design` exceeds."""
    budget, rows = design.link_budget, get_placed_rows(design)
    if budget is None or budget.environment is None or design.links is not None or not len(rows):
        return []
    max_height, (low, high), limits = float(get_antenna_heights(design, rows).max()), hata.FREQUENCIES_MHZ, []
    if not low <= budget.frequency_mhz <= high:
        limits.append(f"holds from {low:g} to {high:,g} MHz, and not at {budget.frequency_mhz:,g} MHz.")
    if max_height > hata.MAX_ANTENNA_HEIGHT:
        limits.append(
            f"holds for antennas up to {hata.MAX_ANTENNA_HEIGHT:g} m, and one is {max_height:,g} m high."
        )
    diameter = float(np.linalg.norm(np.ptp(to_cartesian(design, rows), axis=0)))
    if min(diameter, compute_range(budget, max_height, design.antenna_height)) > hata.MAX_PATH_LENGTH:
        limits.append(f"holds up to {hata.MAX_PATH_LENGTH / 1000:g} km, and this radio reaches further.")
    return [f"The environment's model {limit}" for limit in limits]


def list_environment_warnings(design: Design) -> list[str]:
    """Return the Hata limits that a stored or edited `design` exceeds, and a warning about low antennas."""
    budget, warnings = design.link_budget, _list_exceeded_hata_limits(design)
    max_height = get_antenna_heights(design, get_placed_rows(design)).max(initial=-1)
    if budget and budget.environment and design.links is None and 0 <= max_height < _MIN_HATA_HEIGHT:
        warnings.append(
            "The environment's model was made for a mast above the roofs, and no antenna here is above "
            f"{max_height:g} m, so its ranges are cautious. Give the gateways their antenna height."
        )
    return warnings


def validate_terrain(design: Design) -> None:
    """Raise `InputError` if the terrain cannot affect the links, e.g. with explicit links."""
    if design.terrain is not None:
        check_terrain(
            design if design.links is None else replace(design, link_budget=None), get_placed_rows(design)
        )


def list_terrain_warnings(design: Design, sea_bed: bool = True) -> list[str]:
    """Return warnings about the terrain. `sea_bed=False` treats ground below sea level as dry."""
    if design.terrain is None or design.link_budget is None or design.links is not None:
        return []
    warnings = []
    if void_fraction := unpack_terrain(design.terrain).void_fraction:
        warnings.append(
            f"{max(void_fraction, 0.001):.1%} of the terrain around the sensors has no height. "
            "A path across such a void is judged by the ground that is known."
        )
    if sea_bed and (depth := compute_sea_bed_depth(design)):
        warnings.append(
            f"The ground between the sensors lies up to {depth:,.0f} m below sea level. "
            "If that is a sea bed, give --sea-level 0, so that the paths run over the water."
        )
    return warnings
