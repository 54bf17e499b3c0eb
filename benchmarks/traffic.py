"""Traffic and its rules: `python -m benchmarks.traffic [simulation] [plans] [mesh]`.

`plans` needs the town beside the directory that `SINKPLAN_LAYOUTS` names.
"""

import os
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

import sinkplan
import solver
from benchmarks.support.event_simulation import simulate_events
from benchmarks.support.markdown import format_table, replace_section

STAR = {
    "radio": "lora",
    "environment": "urban",
    "spreading_factor": 12,
    "star": True,
    "max_hops": 1,
    "alpha": 0,
}
KNOWN_COSTS = {900: 5_400, 300: 8_100, 120: 21_900}


def measure_call[Value](call: Callable[[], Value]) -> tuple[Value, float]:
    started = time.perf_counter()
    return call(), time.perf_counter() - started


def generate_star(sensor_count: int, gateway_count: int, interval: float) -> sinkplan.Design:
    """Return a random square with 4 km² for each installed gateway."""
    x, y = np.random.default_rng(1).uniform(0, 2000 * gateway_count**0.5, (2, sensor_count + gateway_count))
    rows = pd.DataFrame({"id": range(len(x)), "x": x, "y": y})
    return sinkplan.read_design(
        rows[:sensor_count],
        sites=rows[sensor_count:].assign(antenna_height=22, installed_model="Gateway"),
        catalogue=pd.DataFrame({"name": ["Gateway"], "price": [2400], "gain": [8.5]}),
        report_interval=interval,
        payload=24,
        **STAR,
    )


def measure_stop_delay(design: sinkplan.Design, seconds: float) -> float:
    stop_time = time.perf_counter() + seconds
    with suppress(sinkplan.Stopped):
        sinkplan.simulate_traffic(design, packets=10**9, stop=lambda: time.perf_counter() > stop_time)
    return time.perf_counter() - stop_time


def measure_simulation() -> str:
    small, large = generate_star(6_000, 5, 300), generate_star(100_000, 200, 900)
    sinkplan.simulate_traffic(small)  # Imports the modules.
    result, seconds = measure_call(lambda: sinkplan.simulate_traffic(small))
    levels = (result.analysis.traffic.margins.T - 127.0).tolist()  # type: ignore[attr-defined]
    sensors = list(zip(result.spreading_factor.values(), result.airtime.values(), levels, strict=False))
    plain_ratio, plain_seconds = measure_call(lambda: simulate_events(sensors, 300, 8, True, 500_000))
    large_result, large_seconds = measure_call(lambda: sinkplan.simulate_traffic(large))
    tracemalloc.start()
    sinkplan.simulate_traffic(large)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    rows = [
        ["`simulate_traffic`", "6,000", 5, f"{result.delivery_ratio:.4f}", f"{seconds:.2f}"],
        ["A plain event simulation", "6,000", 5, f"{plain_ratio:.4f}", f"{plain_seconds:.2f}"],
        ["`simulate_traffic`", "100,000", 200, f"{large_result.delivery_ratio:.4f}", f"{large_seconds:.2f}"],
    ]
    repeats = sinkplan.simulate_traffic(small).to_dict() == result.to_dict()
    delay = max(measure_stop_delay(large, seconds) for seconds in (0.1, 1, 2, 3, 4))
    return f"""## Traffic

`python -m benchmarks.traffic`, on one thread. Each run simulates 500,000 packets on a random layout.
The times of `simulate_traffic` include computing the margins.
The event simulation is in pure Python.

{format_table(["Simulation", "Sensors", "Gateways", "Delivered", "Seconds"], rows)}

The largest run allocates at most {peak / 1e6:,.0f} MB, and answers Stop within {delay:.2f} s.
The same seed gives {"the same" if repeats else "different"} results."""


def measure_plans() -> str:
    directory, rows = Path(os.environ["SINKPLAN_LAYOUTS"]).parent / "town", []
    town = sinkplan.read_design(
        directory / "street_lights.geojson",
        sites=directory / "buildings.csv",
        catalogue=directory / "lorawan_gain.csv",
        payload=24,
        **STAR,
    )
    for interval, known_cost in KNOWN_COSTS.items():
        plan = sinkplan.select_sinks(
            town, report_interval=interval, delivery_ratio="95%", threads=1, time_limit=20
        )
        other = sinkplan.simulate_traffic(plan.design, packets=4_000_000, seed=1)
        ratios = f"{plan.delivery_ratio:.4f}", f"{other.delivery_ratio:.4f} ± {other.standard_error:.4f}"
        rows.append(
            [interval, f"{known_cost:,}", f"{plan.cost:,}", len(plan.sinks), *ratios, f"{plan.seconds:.1f}"]
        )
    header = [
        "Interval, s",
        "Best known cost",
        "Cost",
        "Gateways",
        "Delivered",
        "With another seed",
        "Seconds",
    ]
    return f"""### Plans for a delivery ratio

The 6,117 street lights of Cambridge, Massachusetts send 24 bytes each, and 95% must arrive.
There are 50 sites, and the limit is 20 s.

{format_table(header, rows)}"""


def measure_meshes() -> str:
    rows = []
    for size, alpha in ((300, 0), (3_000, 0), (300, 0.2), (3_000, 0.2)):
        design = sinkplan.generate_design(size, degree=8, seed=1, unit_weights=True)
        options = {"report_interval": 10, "battery": 2400, "battery_life": 7, "alpha": alpha}
        plan = sinkplan.select_sinks(design, threads=1, time_limit=5, **options)
        rows.append(
            [f"{size:,}", alpha, plan.cost, plan.lower_bound, f"{plan.lifetime:.2f}", f"{plan.seconds:.1f}"]
        )
    return f"""### Plans for a mesh's batteries

Random layouts of degree 8. Each sensor sends every 10 s, and its 2,400 mAh must last 7 years.
The limit is 5 s.

{format_table(["Sensors", "α", "Sinks", "Lower bound", "Lifetime, years", "Seconds"], rows)}"""


def main() -> None:
    warnings.simplefilter("ignore", sinkplan.InputWarning)
    solver.warm_up()
    parts = {"simulation": measure_simulation, "plans": measure_plans, "mesh": measure_meshes}
    for name in sys.argv[1:] or parts:
        print(section := parts[name]())
        replace_section(f"traffic {name}", section)


if __name__ == "__main__":
    main()
