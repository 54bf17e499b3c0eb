"""Reading elevation models."""

import zipfile

import numpy as np
import pyproj
import pytest
import rasterio
from rasterio import Affine

from designer.geo.projection import Projection
from designer.geo.terrain.elevation_model import unpack_terrain
from designer.io.project import deserialize, serialize
from designer.model import limits
from designer.model.design import Design, Sensors
from designer.model.errors import InputError
from designer.planning.radio_setup import load_terrain
from tests.designer.terrain_helpers import (
    ACROSS,
    CELL,
    NORTH,
    WEST,
    create_ridge,
    create_terrain_design,
    save_raster,
)


def get_sensor_heights(design):
    elevation_model = unpack_terrain(design.terrain)
    return elevation_model.interpolate_height(
        *elevation_model.grid.to_cells(design.sensors.x, design.sensors.y)
    )


def compute_slope_height(lon, lat):
    return 500 + 3000 * (lon - 11) + 1000 * (lat - 47)


def save_slope_raster(path, crs, transform, shape=(300, 300), **options):
    x, y = transform @ tuple(np.meshgrid(np.arange(shape[1]) + 0.5, np.arange(shape[0]) + 0.5))
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    return save_raster(path, compute_slope_height(lon, lat).astype(np.float32), transform, crs, **options)


def create_centred_transform(crs, metres, turn=0):
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(11.05, 47.05)
    return (
        Affine.translation(x, y)
        @ Affine.rotation(turn)
        @ Affine(metres, 0, -150 * metres, 0, -metres, 150 * metres)
    )


@pytest.mark.parametrize(
    ("crs", "cell", "turn"),
    [
        ("EPSG:4326", 0.001, 0),
        ("EPSG:25832", 50, 0),
        ("EPSG:3857", 80, 30),
        ("EPSG:31254", 50, 0),
        ("EPSG:25832+7837", 50, 0),
        ("+proj=laea +lat_0=47 +lon_0=11.3 +ellps=GRS80", 50, 0),
    ],
)
def test_any_coordinate_system(tmp_path, crs, cell, turn):
    design = create_terrain_design(
        save_slope_raster(tmp_path / "a.tif", crs, create_centred_transform(crs, cell, turn)), ACROSS
    )
    assert get_sensor_heights(deserialize(serialize(design), "saved")) == pytest.approx(
        compute_slope_height(*np.transpose(ACROSS)), abs=0.2
    )


def test_an_ascii_grid_with_its_prj(tmp_path):
    with rasterio.open(
        save_slope_raster(tmp_path / "a.tif", "EPSG:25832", create_centred_transform("EPSG:25832", 50))
    ) as raster:
        header = f"ncols 300\nnrows 300\nxllcorner {raster.bounds.left}\nyllcorner {raster.bounds.bottom}"
        np.savetxt(tmp_path / "a.asc", raster.read(1), "%.2f", header=f"{header}\ncellsize 50", comments="")
    with pytest.raises(InputError, match=r"put its \.prj file beside it"):
        create_terrain_design(tmp_path / "a.asc", ACROSS)
    (tmp_path / "a.prj").write_text(pyproj.CRS(25832).to_wkt("WKT1_ESRI"))
    heights = get_sensor_heights(create_terrain_design(tmp_path / "a.asc", ACROSS))
    assert heights == pytest.approx(compute_slope_height(*np.transpose(ACROSS)), abs=0.2)


def test_a_folder_of_tiles_and_of_other_grids(tmp_path):
    save_slope_raster(tmp_path / "west.tif", 4326, Affine(CELL, 0, WEST, 0, -CELL, NORTH), (100, 25))
    save_slope_raster(
        tmp_path / "middle.TIF", 4326, Affine(CELL, 0, WEST + 25 * CELL, 0, -CELL, NORTH), (100, 25)
    )
    save_slope_raster(tmp_path / "coarse.tif", "EPSG:25832", create_centred_transform("EPSG:25832", 200))
    save_slope_raster(tmp_path / "far.tif", 4326, Affine(CELL, 0, 12, 0, -CELL, NORTH), (9, 9))
    save_raster(tmp_path / "photo.tif", np.zeros((3, 9, 9), np.uint8))
    warnings = []
    design = create_terrain_design(tmp_path, ACROSS, warn=warnings.append)
    assert get_sensor_heights(design) == pytest.approx(compute_slope_height(*np.transpose(ACROSS)), abs=0.3)
    assert unpack_terrain(design.terrain).void_fraction == 0 and "photo.tif" in warnings[0]


def test_srtm_tiles_plain_and_zipped(tmp_path):
    lon, lat = np.meshgrid(np.linspace(0, 1, 1201), np.linspace(48, 47, 1201))
    (tmp_path / "N47E011.hgt").write_bytes(
        compute_slope_height(lon + 11, lat).round().astype(">i2").tobytes()
    )
    with zipfile.ZipFile(tmp_path / "N47E010.hgt.zip", "w") as archive:
        archive.writestr("N47E010.hgt", compute_slope_height(lon + 10, lat).round().astype(">i2").tobytes())
    positions = [(10.99, 47.5), (11.0, 47.5), (11.02, 47.51)]
    design = create_terrain_design(tmp_path, positions)
    assert get_sensor_heights(design) == pytest.approx(
        compute_slope_height(*np.transpose(positions)), abs=0.6
    )
    assert (
        design.terrain.rows * design.terrain.columns < 20_000
        and unpack_terrain(design.terrain).void_fraction == 0
    )


def test_stated_units_scale_and_voids(tmp_path):
    heights = np.full((100, 100), 1000, np.int16)
    heights[50, 50] = 7
    with rasterio.open(save_raster(tmp_path / "a.tif", heights, nodata=7), "r+") as file:
        file.units, file.scales, file.offsets = ["ft"], [0.5], [100]
    design = create_terrain_design(tmp_path / "a.tif", [(11.02, 47.05), (11.0505, 47.0495)])
    assert get_sensor_heights(design) == pytest.approx([600 * 0.3048, np.nan], nan_ok=True)


def test_a_site_too_large_gets_coarser_cells(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TERRAIN_CELLS", 400)
    warnings = []
    design = create_terrain_design(
        save_slope_raster(tmp_path / "a.tif", "EPSG:25832", create_centred_transform("EPSG:25832", 50)),
        ACROSS,
        warn=warnings.append,
    )
    assert design.terrain.rows * design.terrain.columns <= 400 and "averaged to" in warnings[0]
    assert get_sensor_heights(design) == pytest.approx(compute_slope_height(*np.transpose(ACROSS)), abs=3)


def test_an_empty_design_moves_to_its_terrain(tmp_path):
    design = load_terrain(Design(), save_raster(tmp_path / "a.tif", create_ridge()), print)
    assert design.geographic and Projection.from_design(design).centre == (11.05, 47.05)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_bad_input_is_named(tmp_path):
    valid_data = save_raster(tmp_path / "good.tif", create_ridge()).read_bytes()
    pointer = f"<VRTDataset><SourceFilename>{tmp_path / 'good.tif'}</SourceFilename></VRTDataset>"
    for name, data in {
        "cut.tif": valid_data[:9000],
        "pointer.tif": pointer.encode(),
        "tile.hgt": bytes(2 * 1201**2),
    }.items():
        (tmp_path / name).write_bytes(data)
    (tmp_path / "empty").mkdir()
    save_raster(tmp_path / "bare.tif", create_ridge(), crs=None)
    save_raster(tmp_path / "photo.tif", np.zeros((3, 100, 100), np.uint16))
    save_raster(tmp_path / "shade.tif", np.zeros((100, 100), np.uint8))
    save_raster(tmp_path / "far.tif", create_ridge(), Affine(CELL, 0, 20, 0, -CELL, NORTH))
    causes = {
        "bare.tif": "no coordinate system",
        "photo.tif": "a picture, not an elevation model",
        "shade.tif": "a picture, not an elevation model",
        "far.tif": "every sensor lies outside.*longitudes 20.0000 to 20.1000",
        "cut.tif": "damaged",
        "pointer.tif": "neither a GeoTIFF",
        "tile.hgt": "a name like N47E011",
        "empty": "the folder has no",
        "gone.tif": "no such file",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"{name}: .*{cause}"):
            create_terrain_design(tmp_path / name, ACROSS)
    with pytest.raises(InputError, match="needs latitudes"):
        load_terrain(Design(Sensors.from_columns(id=["a"])), tmp_path / "good.tif", print)


def test_a_mutated_geotiff_gives_terrain_or_a_clear_error(tmp_path):
    valid_data = save_slope_raster(
        tmp_path / "a.tif", "EPSG:25832", create_centred_transform("EPSG:25832", 50), compress="deflate"
    ).read_bytes()
    rng, results = np.random.default_rng(0), set()
    for _ in range(40):
        data = np.frombuffer(valid_data, np.uint8).copy()
        data[rng.integers(0, 900, 2)] = rng.integers(0, 256, 2)
        (tmp_path / "a.tif").write_bytes(data.tobytes())
        try:
            design = create_terrain_design(tmp_path / "a.tif", ACROSS)
            results.add(deserialize(serialize(design), "saved") == design)
        except InputError:
            results.add("refused")
    assert results == {True, "refused"}
