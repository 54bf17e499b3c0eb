"""Opening files: growth with ten times the rows beside a peer, and the limits under a 4 GB cap.

python -m benchmarks.files [--quick]
"""

import argparse
import csv
import json
import multiprocessing
import resource
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import openpyxl

from benchmarks.support import file_samples, markdown
from designer.io import read
from designer.model import limits
from designer.model.errors import InputError
from designer.planning import radio_setup
from designer.radio import compute_links

CAP = 4 * 10**9
Job = Callable[[Path], str]


class Measure(NamedTuple):
    result: str
    seconds: float
    megabytes: float
    stall_ms: float


def read_with_sinkplan(path: Path) -> str:
    design = read(path).design
    return f"{len(design.sensors):,} sensors" + (
        f", {len(compute_links(design)):,} links" if design.links else ""
    )


def link_at_huge_radius(path: Path) -> str:
    return f"{len(compute_links(radio_setup.set_radius(read(path).design, 50_000))):,} links"


def read_with_csv(path: Path) -> str:
    with path.open(newline="") as file:
        return str(
            len([row | {"lat": float(row["lat"]), "lon": float(row["lon"])} for row in csv.DictReader(file)])
        )


def read_csv_equivalent(path: Path) -> str:
    return read_with_sinkplan(path.with_suffix(".csv"))


def read_with_openpyxl(path: Path) -> str:
    return str(len(list(openpyxl.load_workbook(path, read_only=True).active.values)))


def read_with_json(path: Path) -> str:
    return str(len(json.loads(path.read_text())))


def read_with_networkx(path: Path) -> str:
    return str(len(nx.read_graphml(path)))


KINDS = {
    "csv": (file_samples.write_csv, read_with_csv, "`csv.DictReader`"),
    "gpkg": (file_samples.write_gpkg, read_csv_equivalent, "the CSV above, opened by Sinkplan"),
    "xlsx": (file_samples.write_xlsx, read_with_openpyxl, "openpyxl"),
    "geojson": (file_samples.write_geojson, read_with_json, "`json.loads`"),
    "graphml": (file_samples.write_graphml, read_with_networkx, "networkx"),
}


def measure_job(job: Job, path: Path) -> Measure:
    """Run the job in a fresh process, forked from a server that has imported everything and read nothing."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_run_job, job, path).result()


def _run_job(job: Job, path: Path) -> Measure:
    """The job runs in a thread, as in the window, while this one notes its longest wait."""
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    start = last = time.perf_counter()
    stall = 0.0
    with ThreadPoolExecutor(1) as thread:
        future = thread.submit(job, path)
        while not future.done():
            time.sleep(0.002)
            now = time.perf_counter()
            stall, last = max(stall, now - last), now
    error = future.exception()
    result = f"refused: {error.cause}" if isinstance(error, InputError) else future.result()
    grown = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    return Measure(result, last - start, grown / 1000, stall * 1000)


def measure_growth(directory: Path, size: int) -> str:
    lines = []
    for extension, (write, run_peer, peer_name) in KINDS.items():
        path = directory / f"layout.{extension}"
        runs = []
        # The other formats are slower to write and for their peers to read.
        rows = size if extension in ("csv", "gpkg") else size // 5
        for count in (rows, 10 * rows):
            write(path, count)
            runs.append(measure_job(read_with_sinkplan, path))
            assert runs[-1].result.startswith(f"{count:,} sensors"), runs[-1].result
        small, large, peer_result = *runs, measure_job(run_peer, path)
        lines.append([
            f".{extension}",
            f"{rows:,}",
            f"{small.seconds:.2f} s, {small.megabytes:.0f} MB",
            f"{large.seconds:.2f} s, {large.megabytes:.0f} MB",
            f"{large.seconds / small.seconds:.1f}, {large.megabytes / max(small.megabytes, 1):.1f}",
            f"{large.seconds / peer_result.seconds:.1f} × {peer_name}",
            f"{large.stall_ms:.0f} ms",
        ])  # fmt: skip
    header = [
        "File",
        "Rows",
        "Time, memory",
        "With ten times the rows",
        "Growth in time, memory",
        "Time beside a peer",
        "Longest stall",
    ]
    return markdown.format_table(header, lines)


def measure_limits(directory: Path, quick: bool) -> str:
    sensors, links = limits.MAX_SENSORS, limits.MAX_LINKS
    node_link = partial(file_samples.write_node_link, sensors=sensors)
    large = [
        (
            "A table of 40 columns",
            "a.csv",
            partial(file_samples.write_csv, count=sensors, more_columns=35),
            False,
        ),
        ("The largest graph", "a.json", partial(node_link, links=links), False),
        ("One link too many", "a.json", partial(node_link, links=links + 1), True),
        ("600 MB in a KMZ", "a.kmz", partial(file_samples.write_bomb, megabytes=600), True),
    ]
    small = [
        ("One sensor too many", "a.csv", partial(file_samples.write_csv, count=sensors + 1), True),
        ("A radius of 50 km", "radius.csv", partial(file_samples.write_csv, count=100_000), True),
        ("A file of 1 GB", "a.csv", partial(file_samples.write_blank, size=10**9), True),
        ("A million open brackets", "a.json", lambda path: path.write_text("[" * 10**6), True),
        ("Nested XML entities", "a.kml", file_samples.write_entities, True),
    ]
    lines = []
    for title, name, write, refused in small if quick else large + small:
        path = directory / name
        write(path)
        run = measure_job(link_at_huge_radius if name == "radius.csv" else read_with_sinkplan, path)
        assert run.result.startswith("refused") == refused and "memory" not in run.result, run.result
        result = run.result.split(", which")[0].split(". ")[0]
        lines.append(
            [
                title,
                f"{path.stat().st_size / 1e6:.0f} MB",
                result,
                f"{run.seconds:.1f} s",
                f"{run.megabytes:.0f} MB",
            ]
        )
    return markdown.format_table(["Input", "File", "Outcome", "Time", "Memory"], lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="smaller files; the docs are left alone")
    quick = parser.parse_args().quick
    multiprocessing.set_forkserver_preload(
        ["benchmarks.support.file_samples", "designer.io", "designer.planning.selection"]
    )
    with tempfile.TemporaryDirectory() as scratch:
        tables = (
            measure_growth(Path(scratch), 1000 if quick else 10_000),
            measure_limits(Path(scratch), quick),
        )
    section = f"""## Files

`python -m benchmarks.files`

Each file is read once, in a worker thread of a fresh process whose address space is capped at 4 GB. Memory is
the growth of the peak resident size. Unless it is Sinkplan, the peer only parses the larger file, with no
checks and no search for columns. The stall is the longest that the main thread, which would be drawing the
window, had to wait.

{tables[0]}

At and past the [limits](limits.md), under the same cap:

{tables[1]}
"""
    print(section)
    if not quick:
        markdown.replace_section("files", section)


if __name__ == "__main__":
    main()
