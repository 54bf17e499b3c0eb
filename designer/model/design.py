"""The design: the document that the user edits.

A design is immutable: an edit returns a new one that shares the unchanged columns. Undo, worker requests and
the stale-result check therefore need no copies.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from designer.model.catalogue import PLAIN_GATEWAY, DeviceModel
from designer.model.parts import (
    Area,
    Background,
    BaseMap,
    Floor,
    LinkEdit,
    Phase,
    ReportSettings,
    Terrain,
    Wall,
)
from designer.model.quantities import format_count
from designer.model.settings import (
    DEFAULT_MIN_DELIVERY,
    Affects,
    LinkBudget,
    Requirement,
    Settings,
    declare_member,
    list_affecting_fields,
)
from designer.model.tables import (
    ANTENNA_COLUMNS,
    EQUIPMENT_COLUMNS,
    LATITUDE,
    LONGITUDE,
    MEASURES,
    PROPERTIES,
    TRAFFIC_COLUMNS,
    DriveTest,
    Floats,
    Indices,
    Links,
    Mask,
    Objects,
    Sensors,
    as_index,
    find_differences,
    is_same_column,
)

# A design's tables and parts are imported from here too.
__all__ = [
    "EQUIPMENT_COLUMNS",
    "LATITUDE",
    "LONGITUDE",
    "MEASURES",
    "NO_DEVICE",
    "PROPERTIES",
    "Area",
    "Background",
    "BaseMap",
    "Design",
    "DriveTest",
    "Floats",
    "Floor",
    "Indices",
    "LinkEdit",
    "Links",
    "Mask",
    "Objects",
    "ReportSettings",
    "Roles",
    "SavedPlan",
    "Sensors",
    "Terrain",
    "Wall",
    "as_index",
    "find_differences",
    "is_same_column",
]


NO_DEVICE = -1
# In dBm. Of the presets, only LoRa modulation decodes weaker signals.
_MAX_LORA_SENSITIVITY = -115


@dataclass(frozen=True, eq=False)
class Roles:
    """The role of each row in the network, derived from its device and the settings.

    `model` is the index in `Design.models` of the row's device, or NO_DEVICE. `active` marks enabled sensors
    and sites with a device. `sensor_forwards` tells whether a row forwards without a device, and `forwards`
    with it. `mountable` rows may get a new device. `may_receive` marks rows that could receive over sensor
    links in some plan; a pair without such a row is not linked.
    """

    model: Indices
    installed: Mask
    repeater: Mask
    active: Mask
    importance: Floats
    sensor_forwards: Mask
    forwards: Mask
    mountable: Mask
    may_receive: Mask


@dataclass(frozen=True)
class SavedPlan:
    """A scenario: a snapshot of the members of a design that affect results, and the plan's phases."""

    name: str
    design: Design
    phases: tuple[Phase, ...] = ()


@dataclass(frozen=True)
class Design(Settings):
    """A complete project.

    If `links` is None, links are computed from positions: by `link_budget` if set, else by `radius`.
    `directed` applies only to the explicit `links`. `measured` has one row per measured direction and
    overrides both kinds. `link_edits`, keyed by source and target id, are applied last. `rounded` is set if a
    file had weights with more digits than a float holds. No site is proposed inside `keep_out`.

    Members that are not `exported` are stored only in project files, or in a format-specific way.
    """

    sensors: Sensors = declare_member(
        Affects.RESULT, exported=False, default_factory=lambda: Sensors.from_columns(id=[])
    )
    name: str = declare_member(Affects.NOTHING, exported=False, default="")
    geographic: bool = declare_member(Affects.LINKS_BY_POSITION, exported=False, default=False)
    links: Links | None = declare_member(Affects.ALL_LINKS, exported=False, default=None)
    directed: bool = declare_member(Affects.ALL_LINKS, exported=False, default=False)
    link_edits: Mapping[tuple[str, str], LinkEdit] = declare_member(
        Affects.ALL_LINKS, exported=False, default_factory=dict
    )
    link_budget: LinkBudget | None = declare_member(Affects.LINKS_BY_POSITION, exported=True, default=None)
    walls: tuple[Wall, ...] = declare_member(Affects.LINKS_BY_POSITION, exported=True, default=())
    terrain: Terrain | None = declare_member(Affects.LINKS_BY_POSITION, exported=False, default=None)
    measured: Links | None = declare_member(Affects.ALL_LINKS, exported=False, default=None)
    measured_one_way: bool = declare_member(Affects.ALL_LINKS, exported=False, default=False)
    drive_test: DriveTest | None = declare_member(Affects.NOTHING, exported=False, default=None)
    requirement: Requirement = declare_member(Affects.RESULT, exported=True, default_factory=Requirement)
    base_map: BaseMap | None = declare_member(Affects.NOTHING, exported=False, default=None)
    plans: tuple[SavedPlan, ...] = declare_member(Affects.NOTHING, exported=False, default=())
    catalogue: tuple[DeviceModel, ...] = declare_member(Affects.ALL_LINKS, exported=True, default=())
    keep_out: tuple[Area, ...] = declare_member(Affects.NOTHING, exported=True, default=())
    floors: tuple[Floor, ...] = declare_member(Affects.NOTHING, exported=False, default=())
    report: ReportSettings = declare_member(Affects.NOTHING, exported=False, default=ReportSettings())
    rounded: bool = declare_member(Affects.RESULT, exported=True, default=False)
    extra: Mapping[str, Any] = declare_member(Affects.NOTHING, exported=False, default_factory=dict)

    def __post_init__(self) -> None:
        """Enforce the column invariants: a site has importance 0, and a row's model determines `sink`."""
        sensors = self.sensors
        if sensors.is_site.any() and sensors.importance[sensors.is_site].any():
            sensors = sensors.with_values(sensors.is_site, importance=0)
        for row in sensors.equipped.tolist():
            if sensors.installed_model[row] and sensors.planned_model[row]:
                sensors = sensors.with_values([row], planned_model=None)
        rows, models = self._find_named_models(sensors)
        gateway = np.array([self.catalogue[model].role == "gateway" for model in models], bool)
        if (sensors.sink[rows] != gateway).any():
            sensors = sensors.with_values(rows, sink=gateway)
        object.__setattr__(self, "sensors", sensors)

    def _find_named_models(self, sensors: Sensors) -> tuple[list[int], list[int]]:
        """Return the rows that name a catalogue model, and the catalogue index of each model."""
        rows, models = [], []
        for row in sensors.equipped.tolist():
            model = self.find_model_index(sensors.installed_model[row] or sensors.planned_model[row])
            if model is not None:
                rows.append(row)
                models.append(model)
        return rows, models

    @cached_property
    def _model_indices(self) -> dict[str, int]:
        return {model.name.casefold(): index for index, model in enumerate(self.catalogue)}

    def find_model_index(self, name: str) -> int | None:
        return self._model_indices.get(name.casefold())

    @cached_property
    def models(self) -> tuple[DeviceModel, ...]:
        """The catalogue, followed by the model of a sink that names none."""
        name = PLAIN_GATEWAY.name
        while self.catalogue and (name == PLAIN_GATEWAY.name or self.find_model_index(name) is not None):
            name = f"plain {name}"
        return (*self.catalogue, replace(PLAIN_GATEWAY, name=name))

    @property
    def star_by_position(self) -> bool:
        """Whether all links are device links. A star with explicit links keeps those."""
        return self.star and self.links is None

    @property
    def is_forwarding_disabled(self) -> bool:
        """Whether no sensor forwards: in a star, or with a LoRa radio and a limit of one hop."""
        return self.star or (self.is_lora and self.requirement.rules.max_hops == 1)

    @property
    def is_lora(self) -> bool:
        return self.link_budget is not None and self.link_budget.sensitivity_dbm <= _MAX_LORA_SENSITIVITY

    @cached_property
    def has_traffic(self) -> bool:
        return self.report_interval is not None or not np.isnan(self.sensors.report_interval).all()

    @cached_property
    def has_equipment(self) -> bool:
        """Whether a plan is more than a choice of sinks among the sensors, each at its sink cost."""
        sensors = self.sensors
        priced = sensors.is_site.any() or sensors.site_cost.any() or len(sensors.equipped)
        priced = priced or sensors.annual_cost.any()
        return bool(self.catalogue or self.star_by_position or priced or self.mount == "sites")

    @cached_property
    def roles(self) -> Roles:
        sensors = self.sensors
        model = np.where(sensors.sink, self._get_default_model_index(), NO_DEVICE)
        rows, models = self._find_named_models(sensors)
        model[rows] = models
        model[~sensors.enabled] = NO_DEVICE
        has_device = model != NO_DEVICE
        installed = np.zeros(len(sensors), bool)
        installed[rows] = sensors.installed_model[rows].astype(bool)
        if not self.catalogue:
            installed[sensors.equipped] = sensors.installed_model[sensors.equipped].astype(bool)
        repeater = has_device & ~sensors.sink
        sensor_forwards = sensors.forwards & ~sensors.is_site & (not self.is_forwarding_disabled)
        mountable = self._compute_mountable_mask()
        has_repeater_models = any(item.role == "repeater" for item in self.catalogue)
        may_host = mountable if has_repeater_models else mountable & ~sensors.forbidden
        return Roles(
            model=model,
            installed=installed & has_device,
            repeater=repeater,
            active=sensors.enabled & (has_device | ~sensors.is_site),
            importance=np.where(sensors.left_out, 0.0, sensors.importance),
            sensor_forwards=sensor_forwards,
            forwards=sensor_forwards | repeater,
            mountable=mountable,
            may_receive=sensor_forwards | has_device | may_host,
        )

    def _get_default_model_index(self) -> int:
        """Return the index of the plain gateway, or of the first catalogue gateway if the design has no
        radio.
        """
        if self.radius is None and self.link_budget is None and self.links is None:
            gateways = (index for index, model in enumerate(self.models) if model.role == "gateway")
            return next(gateways)
        return len(self.catalogue)

    def _compute_mountable_mask(self) -> Mask:
        """Return the rows that may get a device. A row with a required sink always may."""
        sensors = self.sensors
        sites = sensors.is_site & sensors.enabled
        mount = self.mount or ("sites" if sites.any() else "sensors")
        allowed = {"sites": sites, "sensors": ~sensors.is_site, "both": sensors.enabled}[mount]
        return np.asarray(sensors.enabled & (allowed | sensors.required))

    @property
    def visible_properties(self) -> tuple[str, ...]:
        """The `PROPERTIES` for forms and exports, excluding those of unused features."""
        unused = set() if self.has_equipment else set(EQUIPMENT_COLUMNS)
        if not (self.years or self.sensors.annual_cost.any()):
            unused.add("annual_cost")
        if self.sensors.left_out.any():
            unused.discard("left_out")
        if self.floor_numbers == (0,):
            unused.add("floor")
        if not self.sensors.has_antenna_values:
            unused.update(ANTENNA_COLUMNS)
        if not self.has_traffic:
            unused.update(name for name in TRAFFIC_COLUMNS if np.isnan(getattr(self.sensors, name)).all())
        return tuple(name for name in PROPERTIES if name not in unused)

    @cached_property
    def walls_by_floor(self) -> Mapping[int, tuple[Wall, ...]]:
        walls = sorted(self.walls, key=attrgetter("floor"))
        return {floor: tuple(floor_walls) for floor, floor_walls in groupby(walls, key=attrgetter("floor"))}

    @cached_property
    def pictures(self) -> Mapping[int, Background]:
        """The picture of each floor that has one."""
        return {floor.number: floor.picture for floor in self.floors if floor.picture is not None}

    @cached_property
    def floor_numbers(self) -> tuple[int, ...]:
        """The floor numbers in ascending order; never empty."""
        floor = self.sensors.floor
        sensor_floors = np.unique(floor if self.spans_floors else floor[:1]).astype(int).tolist()
        listed = (item.number for item in self.floors)
        return tuple(sorted({*sensor_floors, *self.walls_by_floor, *listed})) or (0,)

    @property
    def has_floors(self) -> bool:
        return len(self.floor_numbers) > 1

    @cached_property
    def spans_floors(self) -> bool:
        """Whether a link could cross a slab."""
        return bool((self.sensors.floor != self.sensors.floor[:1]).any())

    def format_row_count(self, rows: Indices) -> str:
        """Format the number of `rows` by kind, such as "3 sensors and 1 site"."""
        sites = int(self.sensors.is_site[rows].sum())
        kinds = [format_count(len(rows) - sites, "sensor")] if len(rows) > sites or not sites else []
        return " and ".join([*kinds, format_count(sites, "site")] if sites else kinds)

    def format_row_label(self, row: int) -> str:
        """Format the label of `row` for a message, such as "site P12"."""
        return f"{'site' if self.sensors.is_site[row] else 'sensor'} {self.sensors.id[row]}"

    @property
    def sensor_count(self) -> int:
        """The number of enabled sensors, excluding sites."""
        return int(np.count_nonzero(self.sensors.enabled & ~self.sensors.is_site))

    @property
    def site_count(self) -> int:
        return int(np.count_nonzero(self.sensors.enabled & self.sensors.is_site))

    def is_equivalent(self, other: Design, affects: Affects) -> bool:
        """Return whether `other` is equal in every member whose level is at least `affects`."""
        pairs = (
            (getattr(self, name), getattr(other, name)) for name in list_affecting_fields(Design, affects)
        )
        return all(value is other_value or value == other_value for value, other_value in pairs)

    @property
    def delivery_threshold(self) -> float:
        return DEFAULT_MIN_DELIVERY if self.min_delivery is None else self.min_delivery

    def meets_thresholds(self, links: Links) -> NDArray[np.bool_]:
        """Return the mask of `links` with a nonzero delivery that meet `min_rssi` and `min_delivery`.

        Without `min_rssi`, a link with no measured delivery must reach the link budget's sensitivity.
        """
        weak = links.rssi < (-math.inf if self.min_rssi is None else self.min_rssi)
        if self.min_rssi is None and self.link_budget is not None and self.links is None:
            weak = np.isnan(links.delivery) & (links.rssi < self.link_budget.sensitivity_dbm)
        return np.asarray(~(weak | (links.delivery == 0) | (links.delivery < self.delivery_threshold)))

    @property
    def sinks(self) -> list[str]:
        """The ids of the enabled sinks."""
        return list(self.sensors.id[self.sensors.sink & self.sensors.enabled])
