"""Make the example of an invented town. Run `python -m docs.scripts.town_example`."""

from fractions import Fraction

import numpy as np

from designer import io
from designer.model.catalogue import DeviceModel
from designer.model.design import Design, Floats, Sensors
from designer.model.examples import get_asset_path
from designer.model.settings import Requirement

# Each quarter has its middle, its blocks across and up, the turn of its streets in degrees, and its meters.
QUARTERS = (
    ((0, 0), (9, 7), 12, 520),
    ((1250, 520), (6, 5), -20, 230),
    ((-1150, -380), (6, 4), 35, 170),
    ((350, -1050), (6, 3), 0, 130),
    ((2500, -650), (3, 2), 50, 45),
    ((-2300, 850), (2, 2), -10, 25),
)
BLOCK = 130
FARMS = 22
# The name, position and site cost (rent, power and backhaul) of each roof.
ROOFS = (
    ("Town hall", 30, 20, 0),
    ("Water tower", -420, 520, 300),
    ("Church", 380, -260, 900),
    ("Fire station", -520, -300, 200),
    ("Hospital", 720, 330, 700),
    ("East school", 1300, 560, 200),
    ("Sports hall", 1620, 180, 200),
    ("West school", -1180, -350, 200),
    ("Depot", -1650, 150, 100),
    ("Library", 300, -1000, 200),
    ("Station", 850, -800, 600),
    ("Grain silo", 1900, -350, 800),
    ("Village hall", 2520, -620, 200),
    ("Chapel", -2280, 830, 400),
    ("Pump house", -300, -1400, 100),
    ("Radio mast", 300, 1350, 1200),
)


def generate_meter_positions(rng: np.random.Generator) -> Floats:
    """Return positions on both sides of each quarter's streets, and of a few remote farms."""
    positions = []
    for centre, blocks, degrees, houses in QUARTERS:
        local = rng.uniform(0, blocks, (houses, 2))
        rows, axis = np.arange(houses), rng.integers(2, size=houses)
        local[rows, axis] = local[rows, axis].round() + rng.choice([-0.11, 0.11], houses)
        angle = np.radians(degrees)
        rotation = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        positions.append((local - np.divide(blocks, 2)) * BLOCK @ rotation + centre)
    positions.append(rng.uniform((-3000, -1900), (3200, 1900), (FARMS, 2)))
    return np.concatenate(positions).round()


def main() -> None:
    x, y = generate_meter_positions(np.random.default_rng(3)).T
    sensors = Sensors.from_columns(id=[f"M{number}" for number in range(1, len(x) + 1)], x=x, y=y)
    names, east, north, rent = zip(*ROOFS, strict=True)
    roofs = Sensors.from_columns(id=names, x=east, y=north, site_cost=rent, is_site=True)
    design = Design(
        sensors.concatenate(roofs.with_values([0], installed_model="Pico")),
        name="A town's water meters",
        star=True,
        catalogue=(
            DeviceModel("Pico", 400, radius=550, capacity=300),
            DeviceModel("Macro", 2400, radius=1300),
        ),
        requirement=Requirement(Fraction(0)).with_values(max_hops=1),
    )
    io.write(get_asset_path("examples/town.sinkplan"), design)


if __name__ == "__main__":
    main()
