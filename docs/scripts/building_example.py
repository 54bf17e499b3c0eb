"""Make the example of an office of three floors. Run `python -m docs.scripts.building_example`."""

from fractions import Fraction
from itertools import pairwise

from designer import io
from designer.model.design import Design, Sensors, Wall
from designer.model.examples import get_asset_path
from designer.model.settings import Requirement
from designer.radio import MATERIALS

LENGTH, DEPTH = 48, 18
CORRIDOR = 7.5, 10.5
# Where the partitions stand along the corridor, on each floor from the ground up.
PARTITIONS = ((0, 12, 20, 28, 48), (0, 6, 12, 20, 28, 34, 41, 48), (0, 8, 14, 20, 28, 38, 48))
STAIRS = 20, 28
# The sink that would be enough if the slabs took nothing.
FIRST_SINK = "B16"


def build_walls(floor: int) -> list[Wall]:
    def create_wall(x1: float, y1: float, x2: float, y2: float, material: str) -> Wall:
        return Wall(x1, y1, x2, y2, material, MATERIALS[material], floor)

    corners = (0, 0), (LENGTH, 0), (LENGTH, DEPTH), (0, DEPTH), (0, 0)
    walls = [create_wall(*start, *end, "brick") for start, end in pairwise(corners)]
    walls += [create_wall(0, y, LENGTH, y, "drywall") for y in CORRIDOR]
    for x in PARTITIONS[floor][1:-1]:
        walls.append(create_wall(x, 0, x, CORRIDOR[0], "drywall"))
        walls.append(create_wall(x, CORRIDOR[1], x, DEPTH, "concrete" if x in STAIRS else "drywall"))
    return walls


def build_sensors(floor: int) -> list[tuple[str, float, float, int]]:
    """Return a thermostat for each room of `floor`, and a few sensors along the corridor."""
    rooms = [(left + right) / 2 for left, right in pairwise(PARTITIONS[floor])]
    positions = [(x, y) for y in (3.5, 14.5) for x in rooms] + [(x, 9.0) for x in (6.5, 18, 30, 41.5)]
    return [(f"{'ABC'[floor]}{number}", x, y, floor) for number, (x, y) in enumerate(positions, 1)]


def main() -> None:
    floors = range(len(PARTITIONS))
    ids, x, y, floor = zip(*(sensor for each in floors for sensor in build_sensors(each)), strict=True)
    design = Design(
        Sensors.from_columns(id=ids, x=x, y=y, floor=floor, sink=[name == FIRST_SINK for name in ids]),
        name="An office of three floors",
        radius=24,
        floor_height=3.5,
        walls=tuple(wall for each in floors for wall in build_walls(each)),
        requirement=Requirement(Fraction(1, 2)).with_values(max_hops=2),
    )
    io.write(get_asset_path("examples/building.sinkplan"), design)


if __name__ == "__main__":
    main()
