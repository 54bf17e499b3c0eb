"""Make the example in the hills, whose terrain is generated. Run `python -m docs.scripts.hills_example`."""

from fractions import Fraction

import numpy as np
from scipy.ndimage import gaussian_filter

from designer import io
from designer.geo.terrain.elevation_model import RasterGrid, pack_terrain
from designer.model.design import Design, Sensors
from designer.model.examples import get_asset_path
from designer.model.settings import LinkBudget, Requirement

ROWS, COLUMNS, CELL, STATIONS = 170, 270, 50, 48
GRID = RasterGrid("EPSG:32632", (CELL, 0, 530_000, 0, -CELL, 5_360_000), ROWS, COLUMNS)


def generate_heights(rng: np.random.Generator) -> np.ndarray:
    """Generate three winding valleys, with rough ridges between them."""

    def generate_noise(cells: float) -> np.ndarray:
        field = gaussian_filter(rng.normal(size=(ROWS, COLUMNS)), cells)
        return field / field.std()

    row, column = np.indices((ROWS, COLUMNS))
    ridges = np.abs(np.sin(np.pi * (column + 0.25 * row + 7 * generate_noise(22) - 78) / 78)) ** 1.3
    return (
        420
        + 240 * ridges
        + (0.25 + ridges) * (26 * generate_noise(9) + 9 * generate_noise(4) + 2 * generate_noise(2))
        + 0.3 * row
    ).round()


def main() -> None:
    rng = np.random.default_rng(4)
    heights, cells = generate_heights(rng), np.empty((0, 2))
    while len(cells) < STATIONS:
        cell = rng.integers((22, 30), (ROWS - 22, COLUMNS - 30))
        # Most stand in the valleys.
        is_accepted = heights[tuple(cell)] < 520 or rng.random() < 0.06
        if is_accepted and (np.hypot(*(cells - cell).T) > 13).all():
            cells = np.vstack([cells, cell])
    lon, lat = GRID.to_lon_lat(*cells[np.argsort(cells[:, 1], kind="stable")].T[::-1])
    design = Design(
        Sensors.from_columns(
            id=[f"G{number}" for number in range(1, STATIONS + 1)], x=lon.round(6), y=lat.round(6)
        ),
        name="Rain gauges in the hills",
        geographic=True,
        link_budget=LinkBudget(14, -124, 868, 2.5, 10),
        terrain=pack_terrain("generated hills", GRID, heights.astype(np.float32)),
        antenna_height=4,
        requirement=Requirement(Fraction(1)),
    )
    io.write(get_asset_path("examples/hills.sinkplan"), design)


if __name__ == "__main__":
    main()
