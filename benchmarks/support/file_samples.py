"""Large files for the file benchmark, written without Sinkplan."""

import json
import random
import zipfile
from collections.abc import Iterator
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pyogrio
import shapely

HEADER = ("id", "lat", "lon", "importance", "street")


def generate_rows(count: int) -> Iterator[tuple[str, float, float, int, str]]:
    rng = random.Random(0)
    for number in range(count):
        lat, lon = round(52.4 + rng.random() / 5, 7), round(13.3 + rng.random() / 3, 7)
        yield f"L{number}", lat, lon, rng.randint(1, 5), f"Street {number // 40}"


def write_csv(path: Path, count: int, more_columns: int = 0) -> None:
    with path.open("w") as file:
        file.write(",".join([*HEADER, *(f"note {number}" for number in range(more_columns))]) + "\n")
        notes = ",ornamental" * more_columns
        file.writelines(f"{','.join(map(str, row))}{notes}\n" for row in generate_rows(count))


def write_xlsx(path: Path, count: int) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(HEADER)
    for row in generate_rows(count):
        sheet.append(row)
    book.save(path)


def write_geojson(path: Path, count: int) -> None:
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [lon, lat]},
            "properties": {"id": name, "importance": importance, "street": street},
        }
        for name, lat, lon, importance, street in generate_rows(count)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def write_gpkg(path: Path, count: int) -> None:
    names, lat, lon, importance, street = zip(*generate_rows(count), strict=True)
    fields = [np.array(names, object), np.array(importance), np.array(street, object)]
    path.unlink(missing_ok=True)
    points = shapely.to_wkb(shapely.points(lon, lat))
    pyogrio.raw.write(str(path), points, fields, ["id", *HEADER[3:]], geometry_type="Point", crs="EPSG:4326")


def write_graphml(path: Path, count: int) -> None:
    graph = nx.Graph()
    graph.add_nodes_from((row[0], {"lat": row[1], "lon": row[2]}) for row in generate_rows(count))
    nx.add_path(graph, list(graph))
    nx.write_graphml(graph, path)


def write_node_link(path: Path, sensors: int, links: int) -> None:
    with path.open("w") as file:
        nodes = (f'{{"id":"L{n}","x":{n % 500},"y":{n // 500}}}' for n in range(sensors))
        file.write(f'{{"nodes":[{",".join(nodes)}],"edges":[')
        file.writelines(
            f'{"," * bool(n)}{{"source":"L{n % sensors}","target":"L{(n + 1 + n // sensors) % sensors}"}}'
            for n in range(links)
        )
        file.write("]}")


def write_blank(path: Path, size: int) -> None:
    with path.open("wb") as file:
        file.truncate(size)


def write_bomb(path: Path, megabytes: int) -> None:
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("doc.kml", "w") as member,
    ):
        for _ in range(megabytes):
            member.write(b" " * 10**6)


def write_entities(path: Path) -> None:
    levels = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    path.write_text(f'<!DOCTYPE kml [<!ENTITY e0 "lol">{levels}]><kml>&e9;</kml>')
