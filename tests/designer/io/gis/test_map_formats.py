"""GeoJSON, KML and GPX."""

import json

import pytest

from designer.io import read
from designer.model.errors import InputError
from tests.designer.io.conftest import SAMPLES, get_link_rows, get_positions, get_warnings
from tests.designer.io.test_readers import HARBOUR, create_zip


def create_feature_collection(*features, **members):
    features = [{"type": "Feature", "geometry": shape, "properties": values} for shape, values in features]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def create_point(*coordinates):
    return {"type": "Point", "coordinates": coordinates}


def test_geojson_links_lines_and_missing_geometry(read_content):
    assert get_link_rows(read(SAMPLES["harbour.geojson"])) == [("H1", "H2", 3)]
    road = {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}
    imported = read_content(
        create_feature_collection(
            (create_point(1, 2), {"id": "a", "lat": 9}), (road, {}), (None, {"id": "b"})
        ),
        "map.geojson",
    )
    assert get_positions(imported)[0] == ("a", 1, 2)
    assert imported.design.sensors.unplaced.tolist() == [False, True]
    assert "skipped (feature 2)" in get_warnings(imported)


def test_geojson_of_areas_alone(read_content):
    bay = {"type": "Polygon", "coordinates": [[[1, 2], [3, 2], [3, 4], [1, 2]]]}
    imported = read_content(create_feature_collection((bay, {"id": "a"})), "bays.geojson")
    assert get_positions(imported) == [("a", 2, 3)]
    assert "centre" in get_warnings(imported)


def test_geojson_in_a_projected_system(read_content):
    feature = create_point(500000, 0), {"id": "a"}
    system = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32630"}}
    assert get_positions(read_content(create_feature_collection(feature, crs=system), "map.geojson")) == [
        ("a", -3, 0)
    ]
    assert get_positions(
        read_content(create_feature_collection(feature), "map.geojson", crs="EPSG:32630")
    ) == [("a", -3, 0)]
    with pytest.raises(InputError, match="--crs"):
        read_content(create_feature_collection(feature), "map.geojson")


def test_kmz_and_the_faults_of_published_kml(read_content):
    kml = """
    <kml xsi:schemaLocation="undeclared"><Placemark><name>Parks &amp; Gardens</name>
    <description><![CDATA[<table><tr><td>importance</td> <td>3</td></tr></table>]]></description>
    <Point><coordinates>1,2</coordinates></Point></Placemark>
    <NetworkLink><Link><href>more.kml</href></Link></NetworkLink></kml>"""
    imported = read_content(create_zip({"files/icon.png": "", "doc.kml": kml}), "sites.kmz")
    assert get_positions(imported) == [("Parks & Gardens", 1, 2)]
    assert imported.design.sensors.importance[0] == 3
    assert "not followed" in get_warnings(imported)


def test_kmz_with_a_file_for_each_layer(read_content):
    index = (
        '<?xml version="1.0"?><kml><NetworkLink><Link><href>layers/a.kml</href></Link></NetworkLink></kml>'
    )
    layer = SAMPLES["harbour.kml"].read_text()
    assert (
        get_positions(read_content(create_zip({"doc.kml": index, "layers/a.kml": layer}), "a.kmz")) == HARBOUR
    )
    with pytest.raises(InputError, match="only links to other KML files"):
        read_content(index, "a.kml")


def test_gpx_tracks_count_only_without_waypoints(read_content):
    track = '<trk><trkseg><trkpt lat="2" lon="1"/></trkseg></trk>'
    imported = read_content(f'<gpx><wpt lat="4" lon="3"/>{track}</gpx>', "walk.gpx")
    assert get_positions(imported) == [("1", 3, 4)]
    assert "track points were skipped" in get_warnings(imported)
    assert get_positions(read_content(f"<gpx>{track}</gpx>", "walk.gpx")) == [("1", 1, 2)]
