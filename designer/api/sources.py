"""Conversion of DataFrames and graphs to in-memory JSON files, so that they are read exactly as files are."""

import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from designer.io import MemoryFile
from designer.model.errors import InputError


def to_input(source: Any, keyword: str) -> Path | MemoryFile:
    """Return a path as a `Path`, and a DataFrame, GeoDataFrame or networkx graph as a `MemoryFile`."""
    if isinstance(source, str | os.PathLike):
        return Path(source)
    # The types are recognised by their members, so that the optional libraries are not imported.
    if hasattr(type(source), "is_multigraph"):
        content = _convert_graph(source)
    elif hasattr(type(source), "active_geometry_name") and source.active_geometry_name is not None:
        content = _convert_geodataframe(source)
    elif hasattr(type(source), "itertuples"):
        content = _convert_dataframe(source)
    else:
        kinds = "a path, a DataFrame, a GeoDataFrame or a networkx graph"
        raise InputError(f"{keyword} must be {kinds}, not {type(source).__name__}")
    return MemoryFile(keyword, json.dumps(_to_json_value(content)).encode())


def _convert_graph(graph: Any) -> Any:
    return {
        "directed": graph.is_directed(),
        "graph": graph.graph,
        "nodes": [{**data, "id": str(node)} for node, data in graph.nodes(data=True)],
        "edges": [{**data, "source": str(u), "target": str(v)} for u, v, data in graph.edges(data=True)],
    }


def _convert_dataframe(frame: Any) -> Any:
    """Return the rows as records. A named index is a column, and an unnamed index of text is `id`."""
    index = frame.index
    if any(name is not None and name not in frame.columns for name in index.names):
        frame = frame.reset_index()
    elif index.inferred_type == "string" and "id" not in frame.columns:
        frame = frame.rename_axis("id").reset_index()
    if frame.columns.has_duplicates:
        raise InputError(f'the DataFrame has two columns "{frame.columns[frame.columns.duplicated()][0]}"')
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return [dict(zip(frame.columns, row, strict=True)) for row in cells]


def _convert_geodataframe(frame: Any) -> Any:
    """Return GeoJSON. Without a CRS, return records whose `x` and `y` are the geometries' centroids."""
    attributes = frame.drop(columns=frame.active_geometry_name)
    if frame.crs is None:
        return _convert_dataframe(attributes.assign(x=frame.centroid.x, y=frame.centroid.y))
    geometries = (shape.__geo_interface__ if shape else None for shape in frame.geometry.to_crs(4326))
    features = [
        {"type": "Feature", "geometry": geometry, "properties": record}
        for geometry, record in zip(geometries, _convert_dataframe(attributes), strict=True)
    ]
    return {"type": "FeatureCollection", "features": features}


def _to_json_value(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None if math.isnan(value) else str(value)
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): _to_json_value(item) for key, item in value.items()}
    return [_to_json_value(item) for item in value] if isinstance(value, list | tuple) else str(value)
