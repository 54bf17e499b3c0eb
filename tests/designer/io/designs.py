"""Designs that use everything a file must hold."""

import math
from dataclasses import replace
from fractions import Fraction

from designer.model.catalogue import DeviceModel
from designer.model.design import (
    Area,
    Background,
    BaseMap,
    Design,
    DriveTest,
    Floor,
    LinkEdit,
    Links,
    ReportSettings,
    Sensors,
    Terrain,
    Wall,
)
from designer.model.parts import Phase
from designer.model.settings import LinkBudget, Requirement
from designer.planning.saved_plans import capture_plan

# The heights 30, 40, 50 and a void.
TWO_BY_TWO = bytes.fromhex("789c636080800f0a1e071c9d9cea0110ad035d")
EDGE_CASE_IDS = [
    "=1+1",
    "<b>&amp;",
    "004",
    "0E1",
    "'=x",
    'a,"b";c',
    "# 7",
    "Süd 東",
    "-5",
    "@x",
    "NA",
    "Total",
]


def create_edge_case_design(geographic=True, **settings):
    """Return a row of sensors about 70 m apart, with ids and values that file formats tend to corrupt."""
    size = len(EDGE_CASE_IDS)
    steps = [number / 997 for number in range(size)]
    sensors = Sensors.from_columns(
        id=EDGE_CASE_IDS,
        x=[13.4 + step for step in steps] if geographic else [70_000 * step for step in steps],
        y=[52.5 + step / 7 for step in steps],
        importance=[0.1, 0, 1e-9, 1e9, 1 / 3, *[1] * (size - 5)],
        sink_cost=[2.5, *[1] * (size - 1)],
        attack_cost=[math.inf, 0.1 + 0.2, *[1] * (size - 2)],
        harden_cost=[1, math.inf, *[1] * (size - 2)],
        sink=[number in (0, 3) for number in range(size)],
        sink_rule=["required", "forbidden", *["allowed"] * (size - 2)],
        extra=[{"note": "=cmd()\nnext"}, {"place": "<i>yard</i>"}, *[None] * (size - 2)],
    )
    sensors = (
        sensors.with_values([5], radius=150.5).with_values([size - 1], enabled=False).with_values([2], z=3.25)
    )
    return Design(sensors, "A <b>site</b>", geographic, **{"radius": 100, **settings})


def create_complete_design():
    """Return a design in which every field differs from its default."""
    design = create_format_3_design()
    return replace(
        design,
        sensors=design.sensors.with_values([1], report_interval=60, payload=5, battery=0),
        requirement=design.requirement.with_values(
            delivery_ratio="95%",
            battery_life=7.5,
            max_relay_load=9,
            serve_redundant="90%",
            min_separation=7.5,
        ),
        max_routers=32,
        report_interval=900.5,
        payload=24,
        battery=2400.5,
        region="US915",
        channels=3,
        packet_fading=False,
        transmit_current=40.5,
        receive_current=9.5,
        sleep_current=0.002,
        years=5.0,
        phases="3100",
        plans=(
            capture_plan(create_format_1_design(), "First", (Phase(("a",), Fraction(2), Fraction(1, 3)),)),
            capture_plan(design, "Bought"),
        ),
    )


def create_format_3_design():
    """Return a design that uses everything that project format 3 stores."""
    design = create_format_2_design()
    roof = Sensors.from_columns(
        id=["roof", "mast"], x=13.403, y=[52.5, 52.501], is_site=True, site_cost=[600, 0.5]
    )
    roof = roof.with_values([0], planned_model="Macro").with_values([1], installed_model="Extender")
    return replace(
        design,
        sensors=design.sensors.with_values([1], left_out=True, floor=-1).concatenate(roof),
        requirement=design.requirement.with_values(serve=Fraction(19, 20), jammer=50, max_loss="5%"),
        star=True,
        mount="both",
        report=ReportSettings(
            "Title", "Client", "Author", "May", "B", "€", b"<svg/>", ("areas",), ("hops",), ("street",)
        ),
        floor_height=3.5,
        floor_loss=12.0,
        further_floor_loss=math.inf,
        walls=(*design.walls, replace(design.walls[0], floor=-1)),
        floors=(Floor(-1, design.pictures[0]), *design.floors, Floor(2)),
        catalogue=(
            DeviceModel("Macro", 2400.5, radius=1500, capacity=2000),
            DeviceModel("Extender", 150, "repeater", gain=3),
        ),
        drive_test=DriveTest.from_columns(
            gateway=["a"], x=13.41, y=52.5, rssi=-97, gateway_x=13.4, gateway_y=52.5, gateway_height=20
        ),
        link_budget=replace(design.link_budget, environment="urban", fading_db=6.5),
        keep_out=(Area((13.4, 13.41, 13.41), (52.5, 52.5, 52.51)),),
    )


def create_format_2_design():
    """Return a design that uses everything that project format 2 stores."""
    design = create_format_1_design()
    sensors = design.sensors.with_values([1], forwards=False).with_values(
        [0], sink_capacity=40, antenna_height=12
    )
    rules = {"max_hops": 3, "capacity": 50, "redundancy": 2, "survive_failure": True}
    return replace(
        design,
        sensors=sensors,
        requirement=design.requirement.with_values(**rules),
        links=design.links.with_values([0], rssi=-71.5, delivery=0.9),
        min_rssi=-90.0,
        min_delivery=0.5,
        link_budget=replace(design.link_budget, offset_db=-16.5, longest_link=90.0),
        terrain=Terrain("hill.tif", "EPSG:4326", (0.01, 0, 13.39, 0, -0.01, 52.51), 2, 2, TWO_BY_TWO),
        antenna_height=4.5,
        measured=Links.from_columns(
            source=["a", "b"], target=["b", "a"], rssi=[-70, math.nan], delivery=[1, 0]
        ),
        measured_one_way=True,
    )


def create_format_1_design():
    """Return a design that uses everything that project format 1 stores."""
    sensors = Sensors.from_columns(
        id=["a", "b", "004"],
        x=[13.4, 13.401, 13.402],
        y=[52.5, 52.5, 52.501],
        z=[1.5, math.nan, 0],
        importance=[0.1, 0, 3],
        sink_cost=[2, 1, 0],
        attack_cost=[math.inf, 1, 0.5],
        harden_cost=[1, math.inf, 2],
        sink=[True, False, False],
        sink_rule=["required", "allowed", "forbidden"],
        radius=[math.nan, 80, math.nan],
        enabled=[True, True, False],
        unplaced=[False, False, True],
        extra=[{"owner": "Süd", "tags": [1, {"k": None}]}, None, None],
    )
    links = Links.from_columns(
        source=["a", "b"],
        target=["b", "004"],
        attack_cost=[2, math.inf],
        harden_cost=[0.5, 1],
        extra=[{"m": 7}, None],
    )
    return Design(
        sensors=sensors,
        name="Depot",
        geographic=True,
        radius=120.5,
        links=links,
        directed=True,
        link_edits={
            ("a", "004"): LinkEdit("added", math.inf, 3.0, {"by": "hand"}),
            ("a", "b"): LinkEdit("blocked"),
        },
        two_way_only=True,
        link_budget=LinkBudget(0, -95, 2440, 3, 10, True),
        walls=(Wall(13.4, 52.4, 13.4, 52.6), Wall(13.5, 52.4, 13.5, 52.6, "brick", 8)),
        requirement=Requirement(Fraction(1, 3), "both", True),
        floors=(Floor(0, Background(b"<svg/>\xff", "svg", 13.3, 52.4, 13.6, 52.6, 0.5)),),
        base_map=BaseMap("city.mbtiles", "© City"),
        rounded=True,
        extra={"client": "Parks office"},
    )
