"""Ground profiles, a drag, a coverage map, fading and a large raster. Run `python -m benchmarks.terrain`."""

import argparse
import math
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import rasterio
from matplotlib import cbook
from PySide6.QtWidgets import QApplication

import solver
from benchmarks.support import markdown
from benchmarks.window import measure_sensor_drag, show
from designer.analysis.coverage import compute_coverage_map
from designer.analysis.reliability import simulate_reliability
from designer.geo.terrain.elevation_model import RasterGrid, pack_terrain, unpack_terrain
from designer.model.design import Design, Sensors
from designer.model.settings import LinkBudget
from designer.planning.selection import evaluate_design
from designer.radio import PRESETS
from designer.radio.propagation import diffraction
from designer.radio.propagation.terrain import compute_terrain_loss
from designer.radio.space import compute_lengths
from designer.ui.window.application import configure_interpreter
from designer.ui.window.main_window import MainWindow

CELLS, MAST, RADIO = 100, 10.0, LinkBudget(14, -124, 868, 2.3, 10)
METHOD = """## Terrain

`python -m benchmarks.terrain`

The terrain is matplotlib's sample of the Jacksboro fault, in cells of 3 arcseconds. A profile is {cells}
cells long in a random direction, and its time includes the geodesic. The peer is a loop over the pairs,
with numpy inside, which is handed the cells and the lengths. It borrows only the formula for a smooth Earth.
The coverage map is of a star over the whole terrain. The fading is tried on a town with gateways on masts,
and on a mesh in which a sensor has about 10 links and one in 50 is a sink. The drag is that of [the
window](#the-window), among sensors all over that terrain. The large raster is that terrain stretched to cells
of 1 m, and the memory is the peak resident size of the whole command.
"""


def load_jacksboro() -> Design:
    sample = cbook.get_sample_data("jacksboro_fault_dem.npz")
    heights, cell = sample["elevation"].astype(np.float32), float(sample["dx"])
    corner = float(sample["xmin"]), float(max(sample["ymin"], sample["ymax"]))
    grid = RasterGrid("EPSG:4326", (cell, 0, corner[0], 0, -cell, corner[1]), *heights.shape)
    return Design(
        geographic=True,
        link_budget=RADIO,
        terrain=pack_terrain("Jacksboro", grid, heights),
        antenna_height=MAST,
    )


def with_sensors(site: Design, cells: np.ndarray) -> Design:
    lon, lat = unpack_terrain(site.terrain).grid.to_lon_lat(*cells.T)
    rows = np.arange(len(cells))
    return replace(
        site, sensors=Sensors.from_columns(id=rows.astype(str).tolist(), x=lon, y=lat, sink=rows % 10 == 0)
    )


def compute_numpy_loss(heights: np.ndarray, start: np.ndarray, end: np.ndarray, metres: float) -> float:
    low, high, step = np.ceil(np.minimum(start, end)), np.maximum(start, end), end - start
    along = np.concatenate(
        [[0, 1], *((np.arange(low[axis], high[axis]) - start[axis]) / step[axis] for axis in (0, 1))]
    )
    x, y = start[0] + along * step[0], start[1] + along * step[1]
    left, top = x.astype(int), y.astype(int)
    x, y = x - left, y - top
    ground = (heights[top, left] * (1 - x) + heights[top, left + 1] * x) * (1 - y)
    ground += (heights[top + 1, left] * (1 - x) + heights[top + 1, left + 1] * x) * y
    near, far, tops = along[2:], 1 - along[2:], ground[:2] + MAST
    order = np.argsort(along)
    places, profile = along[order], ground[order]
    area, moment = np.trapezoid(profile, places), np.trapezoid(profile * places, places)
    smooth, above = (
        np.array([4 * area - 6 * moment, 6 * moment - 2 * area]),
        ground[2:] - tops[0] * far - tops[1] * near,
    )
    if above.max() > 0:
        slopes = np.array([(above / near).max(), (above / far).max()])
        smooth -= above.max() * slopes / slopes.sum()
    masts = tops - np.minimum(smooth, ground[:2])
    spherical = diffraction._compute_spherical_loss(*masts.tolist(), metres, 299.792458 / RADIO.frequency_mhz)
    missed = spherical and max(
        0, spherical - compute_numpy_bullington(near, -masts[0] * far - masts[1] * near, metres)
    )
    return compute_numpy_bullington(near, above, metres) + missed


def compute_numpy_bullington(near: np.ndarray, above: np.ndarray, metres: float) -> float:
    far = 1 - near
    above = above + metres**2 * near * far / (2 * diffraction.EARTH_RADIUS)
    out = (above / near).max()
    nu = math.sqrt(out * (above / far).max()) if out > 0 else (above / np.sqrt(near * far)).max()
    nu *= math.sqrt(2 * RADIO.frequency_mhz / (299.792458 * metres))
    edge = 6.9 + 20 * math.log10(math.hypot(nu - 0.1, 1) + nu - 0.1) if nu > -0.78 else 0
    return edge + (1 - math.exp(-edge / 6)) * (10 + metres / 50_000)


def measure_profiles(site: Design, count: int) -> list[str]:
    heights, rng = unpack_terrain(site.terrain).heights, np.random.default_rng(0)
    middles = rng.uniform(CELLS / 2 + 1, np.array(heights.shape[::-1]) - CELLS / 2 - 2, (count, 2))
    turn = rng.uniform(0, math.tau, count)
    half = CELLS / 2 * np.column_stack([np.cos(turn), np.sin(turn)])
    design, first = with_sensors(site, np.vstack([middles - half, middles + half])), np.arange(count)
    seconds = []
    for _ in range(2):  # The first loads the machine code.
        started = time.perf_counter()
        metres = compute_lengths(design, first, first + count)
        sinkplan_result = compute_terrain_loss(design, first, first + count, metres)
        seconds.append(time.perf_counter() - started)
    started = time.perf_counter()
    peer_result = [
        compute_numpy_loss(heights, *path)
        for path in zip(middles - half, middles + half, metres, strict=True)
    ]
    peer_seconds, apart = time.perf_counter() - started, np.quantile(abs(sinkplan_result - peer_result), 0.99)
    assert apart < 0.5, apart
    cells = (
        f"{seconds[1]:.2f} s, {peer_seconds / seconds[1]:.0f} times as fast as the peer; "
        f"99% within {apart:.2f} "
        "dB of it"
    )
    return [f"{count:,} profiles", cells]


def drag(site: Design, directory: Path, seconds: float) -> list[str]:
    size = np.array([site.terrain.columns, site.terrain.rows])
    design = with_sensors(site, np.random.default_rng(0).uniform(5, size - 5, (500, 2)))
    solver.warm_up()
    window = MainWindow(directory)
    window.resize(1366, 768)
    window.show()
    configure_interpreter()
    title = show(window, design)
    frames, _ = measure_sensor_drag(window, seconds)
    window.document.undo_stack.setClean()
    window.close()
    return [f"A drag among {title}", f"{frames:.0f} frames a second"]


def measure_coverage_map(site: Design) -> list[str]:
    cells = np.random.default_rng(0).uniform(0, 1, (20, 2))
    side = min(site.terrain.columns, site.terrain.rows) / 1.55
    width, height = unpack_terrain(site.terrain).grid.measure_cell(0, 0)
    cells = (cells - cells.min(axis=0)) / np.ptp(cells, axis=0) - 0.5
    design = with_sensors(
        site, cells * side * np.array([height / width, 1]) + [site.terrain.columns / 2, site.terrain.rows / 2]
    )
    design = replace(
        design,
        star=True,
        antenna_height=2,
        sensors=design.sensors.with_values(np.arange(20), sink=True, antenna_height=25),
    )
    areas = evaluate_design(design).areas
    compute_coverage_map(areas, 100)  # This loads the machine code.
    started = time.perf_counter()
    rows, columns = compute_coverage_map(areas, 500).margins.shape
    return [
        f"A coverage map of {rows} × {columns} cells for 20 gateways",
        f"{time.perf_counter() - started:.1f} s",
    ]


def create_fading_designs(count: int) -> dict[str, Design]:
    """Return a star and a mesh of `count` sensors, whose densities do not depend on `count`."""
    x, y = np.random.default_rng(0).uniform(0, 1, (2, count))
    ids, rows = list(map(str, range(count))), np.arange(count)
    side, is_gateway = 10_000 * math.sqrt(count / 6_000), rows % 150 == 0
    masts = np.where(is_gateway, 25, np.nan)
    town = Sensors.from_columns(id=ids, x=side * x, y=side * y, sink=is_gateway, antenna_height=masts)
    side = 14 * math.sqrt(math.pi * count / 10)
    mesh = Sensors.from_columns(id=ids, x=side * x, y=side * y, sink=rows % 50 == 0)
    return {
        "a star": Design(town, star=True, link_budget=replace(PRESETS["LoRa"], environment="urban")),
        "a mesh": Design(mesh, link_budget=PRESETS["802.15.4"]),
    }


def measure_fading(count: int) -> list[list[str]]:
    def measure_seconds(design: Design) -> float:
        started = time.perf_counter()
        simulate_reliability(design)
        return time.perf_counter() - started

    cells, larger_designs = [], create_fading_designs(10 * count)
    for name, design in create_fading_designs(count).items():
        measure_seconds(design)  # This loads the libraries.
        seconds, larger_seconds = measure_seconds(design), measure_seconds(larger_designs[name])
        cells += [
            [f"1,000 trials of fading on {name} of {count:,} sensors", f"{seconds:.1f} s"],
            [
                f"The same on {10 * count:,}",
                f"{larger_seconds:.1f} s, {larger_seconds / seconds:.1f} times as long",
            ],
        ]
    return cells


def measure_large_raster(site: Design, directory: Path, side: int, metres: int) -> list[str]:
    heights, path = unpack_terrain(site.terrain).heights, directory / "large.tif"
    across = np.linspace(0, heights.shape[1] - 1, side)
    stretched = np.array([np.interp(across, np.arange(len(row)), row) for row in heights], np.float32)
    if not path.exists():
        transform = rasterio.Affine(1, 0, 500_000, 0, -1, 4_000_000)
        with rasterio.open(path, "w", "GTiff", side, side, 1, "EPSG:32616", transform, "float32") as file:
            for top in range(0, side, 500):
                down = np.arange(top, top + 500)[:, None] / side * (len(heights) - 1)
                rows, part = down[:, 0].astype(int), (down % 1).astype(np.float32)
                strip = stretched[rows] * (1 - part) + stretched[rows + 1] * part
                file.write(strip, 1, window=((top, top + 500), (0, side)))
    places = np.random.default_rng(0).uniform(-metres / 2, metres / 2, (100, 2)) + np.array(
        [500_000 + side / 2, 4_000_000 - side / 2]
    )
    np.savetxt(directory / "site.csv", places, delimiter=",", header="x,y", comments="")
    line = [
        "select",
        directory / "site.csv",
        "--crs",
        "EPSG:32616",
        "--radio",
        "lora",
        "--terrain",
        path,
        "--time-limit",
        "2",
    ]
    # Its own high-water mark, which unlike getrusage owes nothing to this process.
    script = (
        "import sys; from designer.cli.app import run; assert run(sys.argv[1:]) == 0; "
        "print(open('/proc/self/status').read())"
    )
    started = time.perf_counter()
    out = subprocess.run(
        [sys.executable, "-c", script, *line], capture_output=True, text=True, check=True
    ).stdout
    megabytes = int(out.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    title = (
        f"`select` for 100 sensors over {metres / 1000:g} km, on a raster of "
        f"{path.stat().st_size / 1e9:.2f} GB"
    )
    return [title, f"{megabytes:.0f} MB, {time.perf_counter() - started:.1f} s"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="measure briefly, and leave the docs alone")
    quick, site, _application = parser.parse_args().quick, load_jacksboro(), QApplication([])
    with tempfile.TemporaryDirectory() as scratch:
        rows = [
            measure_profiles(site, 10_000 if quick else 100_000),
            drag(site, Path(scratch), 1 if quick else 4),
        ]
        rows += [measure_coverage_map(site), *measure_fading(1_000 if quick else 6_000)]
        sizes = [(4_000, 1_000)] if quick else [(16_000, 3_000), (16_000, 8_000)]
        rows += [measure_large_raster(site, Path(scratch), *size) for size in sizes]
    section = f"{METHOD.format(cells=CELLS)}\n{markdown.format_table(['Work', 'Result'], rows)}"
    print(section)
    if not quick:
        markdown.replace_section("terrain", section)


if __name__ == "__main__":
    main()
