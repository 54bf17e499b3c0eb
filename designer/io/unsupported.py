"""The extensions of formats that Sinkplan does not read, each with what to do instead."""

from pathlib import PurePath

from designer.model.errors import InputError

_DESCRIPTIONS = {
    (".pdf",): "a PDF document, not a layout",
    (".png", ".jpg", ".jpeg", ".gif", ".webp"): "a picture, not a layout",
    (".tif", ".tiff"): "a raster, not a layout; an elevation model goes with --terrain",
    (".asc", ".hgt"): "an elevation grid, which goes with --terrain; rename a table of points to .txt",
    (".dwg", ".ifc"): "a DWG or IFC drawing; save it as DXF",
    (".las", ".laz", ".fgb", ".mif", ".pbf"): "an unsupported GIS format; export its points as GeoPackage",
    (".inp",): "an EPANET or SWMM model; export its nodes as CSV",
    (".parquet", ".nc", ".h5", ".mat", ".mdb", ".accdb"): "an unsupported data format; export it as CSV",
    (".yaml", ".yml"): "YAML; convert it to JSON",
    (".nmea",): "an NMEA log; convert it to GPX",
    (".dot", ".gv", ".net"): "a Graphviz or Pajek graph; save it as GraphML",
    (".7z", ".rar", ".xz", ".bz2"): "an archive other than zip or gzip; unpack it first",
}


def reject_unsupported_extension(file_name: str) -> None:
    extension = PurePath(file_name).suffix.lower()
    for extensions, description in _DESCRIPTIONS.items():
        if extension in extensions:
            raise InputError(f"a {extension} file is {description}")
