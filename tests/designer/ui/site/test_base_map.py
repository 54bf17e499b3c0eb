"""Every tile here comes from a file or a loopback server that the test itself sets up."""

import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from PySide6.QtGui import QColor, QImage
from shiboken6 import isValid

from designer import io
from designer.cli.app import run_command_line
from designer.geo.tiles import Tile, TileUrlTemplate, find_covering_tiles
from designer.model.design import BaseMap, Design, Sensors
from designer.ui.printing.site_map import MapStyle
from designer.ui.printing.writing import write_picture
from designer.ui.site.base_map import BaseMapControl, BaseMapDialog
from designer.ui.tiles.loading import open_tiles, open_tiles_for_picture
from tests.designer.ui.helpers import (
    create_chain,
    dismiss_message,
    drag,
    mock_file_dialog,
    open_design,
    press_keys,
    process_events,
    type_into,
    wait_until,
    wait_until_idle,
)
from tests.designer.ui.menus import choose_menu, click_button, find_dialog, press_enter
from tests.designer.ui.pictures import create_bitmap
from tests.designer.ui.site.tile_server import TileServer

# One sensor on each side of the equator and of the prime meridian, where four tiles meet.
FOUR = Design(
    Sensors.from_columns(id=list("abcd"), x=[-0.002, 0.002] * 2, y=[0.002, 0.002, -0.002, -0.002]),
    geographic=True,
    radius=500,
)
QUADRANT_COLOURS = {(0, 0): "#ff0000", (1, 0): "#00ff00", (0, 1): "#0000ff", (1, 1): "#ffff00"}
SOME_TILES = [Tile(5, x, 1) for x in range(6)]


def create_quadrant_tile(zoom, x, y):
    return create_bitmap(QUADRANT_COLOURS[x >> zoom - 1, y >> zoom - 1], size=(16, 16))


@pytest.fixture
def server(qapp, monkeypatch, tmp_path):
    monkeypatch.setattr("designer.ui.tiles.loading.user_cache_path", lambda *_, **__: tmp_path)
    server = TileServer(lambda *tile: (200, {}, create_quadrant_tile(*tile)))
    yield server
    server.stop()


def has_quadrant_colours(window):
    image, view = window.canvas.grab().toImage(), window.canvas.view
    positions = [view.to_pixel(*point / 2).toPoint() for point in window.document.points * (1, 0.5)]
    return all(
        (image.pixelColor(position).hue() - QColor(colour).hue() + 5) % 360 < 10
        and image.pixelColor(position).saturation() > 99
        for position, colour in zip(positions, QUADRANT_COLOURS.values(), strict=True)
    )


def enable_base_map(window):
    choose_menu(window, "Site", "Show base map")
    press_enter(find_dialog(window, BaseMapDialog))
    return window.findChild(BaseMapControl).layers[1]


def load_tiles(source, tiles):
    """Ask a fresh loader for tiles, and wait for each to arrive or fail."""
    loader, finished = open_tiles(source), []
    loader.changed.connect(lambda: finished.append(True))
    loader.request_tiles(tiles)
    wait_until(lambda: len(finished) == len(tiles), timeout=30)
    loader.close()
    return [loader.get_image(tile) is not None for tile in tiles], loader.error


def test_a_projects_map_is_off_until_turned_on_and_then_lies_in_its_position(server, window):
    open_design(window, FOUR, base_map=BaseMap(server.address, "<b>© Us"))
    assert not has_quadrant_colours(window)
    process_events(300)
    assert server.requests == []
    credit = enable_base_map(window)
    wait_until(lambda: has_quadrant_colours(window), timeout=30)
    assert credit.text == "<b>© Us"
    view = window.canvas.view
    in_view = find_covering_tiles(
        *window.document.projection.from_plane(view.bounds[::2], view.bounds[1::2]), server.requests[0][0][0]
    )
    assert {tile for tile, _ in server.requests} <= set(in_view)
    assert all(headers["User-Agent"].startswith("Sinkplan/") for _, headers in server.requests)
    open_design(window, FOUR, base_map=BaseMap(server.address, "<b>© Us"))
    assert not has_quadrant_colours(window)


def test_the_designer_works_while_tiles_hang_and_after_they_fail(server, window):
    released = threading.Event()
    server.respond = lambda *_: (released.wait(30) and 500, {}, b"")
    open_design(window, FOUR, base_map=BaseMap(server.address, "Us"))
    credit = enable_base_map(window)
    wait_until(lambda: len(server.requests) == 2, timeout=30)
    drag(window, window.document.points[0], (0, 0))
    press_keys(window, "F5")
    wait_until_idle(window)
    assert window.document.modified
    assert window.document.current_result.weakest.value == 0
    assert len(server.requests) == 2
    released.set()
    wait_until(lambda: "HTTP 500" in credit.text, timeout=30)


def test_a_coarser_tile_is_substituted_where_the_server_has_none(server, window):
    server.respond = lambda *tile: (404, {}, b"") if tile[0] > 14 else (200, {}, create_quadrant_tile(*tile))
    open_design(window, FOUR, base_map=BaseMap(server.address, "Us"))
    enable_base_map(window)
    wait_until(lambda: has_quadrant_colours(window), timeout=30)
    assert server.requests[0][0][0] > 14


@pytest.mark.parametrize(
    ("headers", "fetches"),
    [({}, 1), ({"Cache-Control": "max-age=3600"}, 1), ({"Cache-Control": "no-store"}, 2)],
)
def test_tiles_are_cached_on_disk_as_the_server_states(server, headers, fetches):
    server.respond = lambda *tile: (200, headers, create_quadrant_tile(*tile))
    for _ in range(2):
        assert load_tiles(server.address, SOME_TILES) == ([True] * 6, "")
    assert len(server.requests) == 6 * fetches


def test_an_expired_tile_is_shown_when_the_server_fails(server):
    server.respond = lambda *tile: (
        200,
        {"Expires": "Sat, 01 Jan 2000 00:00:00 GMT"},
        create_quadrant_tile(*tile),
    )
    load_tiles(server.address, SOME_TILES)

    def abort_connection(*_):
        raise ConnectionAbortedError

    server.respond = abort_connection
    assert load_tiles(server.address, SOME_TILES)[0] == [True] * 6
    assert len(server.requests) > 6


def test_a_server_that_rejects_gets_a_backoff(server):
    server.respond = lambda *_: (429, {"Retry-After": "120"}, b"")
    assert load_tiles(server.address, SOME_TILES) == ([False] * 6, "the server refused (HTTP 429)")
    assert len(server.requests) == 2


@pytest.mark.parametrize(
    "body", [b"", b"<html>Sign in</html>", b'<svg viewBox="0 0 1 1"/>', bytes(9_000_000)], ids=len
)
def test_what_is_not_a_tile_is_reported(server, body):
    server.respond = lambda *_: (200, {}, body)
    arrived, error = load_tiles(server.address, SOME_TILES[:1])
    assert arrived == [False]
    assert error


def test_a_dropped_mbtiles_file_is_shown_with_its_own_attribution(window, tmp_path):
    with closing(sqlite3.connect(tmp_path / "site.mbtiles")) as database, database:
        database.execute("CREATE TABLE metadata AS SELECT 'attribution' AS name, 'Our survey' AS value")
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        rows = [
            (15, x, 2**15 - 1 - y, create_quadrant_tile(15, x, y))
            for x in (16383, 16384)
            for y in (16383, 16384)
        ]
        database.executemany("INSERT INTO tiles VALUES (?, ?, ?, ?)", rows)
    open_design(window, FOUR)
    assert window.open_dropped(tmp_path / "site.mbtiles")
    press_enter(find_dialog(window, BaseMapDialog))
    wait_until(lambda: has_quadrant_colours(window), timeout=30)
    assert window.findChild(BaseMapControl).layers[1].text == "Our survey"
    press_keys(window, "Ctrl+Z")
    assert not has_quadrant_colours(window)


def test_the_dialog_asks_for_what_is_missing(server, window, tmp_path):
    open_design(window, create_chain())
    choose_menu(window, "Site", "Base map")
    assert "latitude and longitude" in dismiss_message(window)
    open_design(window, FOUR)
    choose_menu(window, "Site", "Base map")
    dialog = find_dialog(window, BaseMapDialog)
    for source, cause in ((server.address, "attribution"), (str(tmp_path / "gone.mbtiles"), "no such file")):
        type_into(dialog.source, source)
        assert cause in dialog.error_label.text()
    dialog.reject()
    assert (server.requests, window.document.modified) == ([], False)


def test_an_unwritable_cache_costs_only_time(server, tmp_path):
    (tmp_path / "tiles").write_text("a file, where the folder should be")
    assert load_tiles(server.address, SOME_TILES) == ([True] * 6, "")


def test_a_map_is_suggested_and_one_click_shows_it_here_and_in_pictures(
    server, window, monkeypatch, tmp_path
):
    def export():
        press_keys(window, "Ctrl+E")
        wait_until_idle(window)
        return (tmp_path / "plan.svg").read_text("utf-8")

    monkeypatch.setenv("SINKPLAN_TILES", server.address)
    mock_file_dialog(monkeypatch, tmp_path / "plan.svg")
    open_design(window, FOUR)
    assert "OpenStreetMap? Its tiles come from 127.0.0.1" in window.map_prompt.text.text()
    assert "<image" not in export() and server.requests == []
    click_button(window.map_prompt.accept)
    wait_until(lambda: has_quadrant_colours(window), timeout=30)
    assert not window.map_prompt.isVisible()
    picture = export()
    assert "<image" in picture and "© OpenStreetMap contributors" in picture


def test_a_picture_leaves_no_loader_for_the_end_of_its_thread(server, monkeypatch, tmp_path):
    loaders = []

    def open_and_record(*arguments):
        loaders.append(open_tiles_for_picture(*arguments))
        return loaders[-1]

    monkeypatch.setattr("designer.ui.printing.site_map.open_tiles_for_picture", open_and_record)
    style = MapStyle(base_map=BaseMap(server.address, "Us"))
    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(write_picture, tmp_path / "plan.png", FOUR, None, style).result() == ""
        assert server.requests
        assert [isValid(loader) for loader in loaders] == [False]


def test_a_declined_prompt_stays_hidden(window):
    open_design(window, create_chain())
    assert not window.map_prompt.isVisible()
    open_design(window, FOUR)
    click_button(window.map_prompt.decline)
    open_design(window, FOUR)
    assert not window.map_prompt.isVisible()


def test_the_command_puts_a_map_under_a_picture_or_states_why_not(server, tmp_path, capsys):
    io.write(tmp_path / "a.sinkplan", FOUR)
    command = ["convert", str(tmp_path / "a.sinkplan"), str(tmp_path / "a.png"), "--base-map", server.address]
    assert (
        run_command_line(command) == 2 and "attribution" in capsys.readouterr().err and server.requests == []
    )
    assert run_command_line([*command, "--attribution", "Us"]) == 0
    image = QImage(str(tmp_path / "a.png"))
    corners = [
        image.pixelColor(image.width() * x // 3, image.height() * y // 3) for y in (1, 2) for x in (1, 2)
    ]
    assert [round(colour.hue() / 60) % 6 for colour in corners] == [0, 2, 4, 1]
    server.respond = lambda *_: (500, {}, b"")
    command[-1] = server.address.replace("/{z}", "/0{z}")
    assert run_command_line([*command, "--attribution", "Us"]) == 0
    assert "map tiles are missing: the server answered HTTP 500" in capsys.readouterr().err


def test_a_picture_fetches_nothing_from_openstreetmap(server, window, monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("SINKPLAN_TILES", server.address)
    io.write(tmp_path / "a.sinkplan", FOUR)
    command = ["convert", str(tmp_path / "a.sinkplan"), str(tmp_path / "a.svg"), "--base-map", "osm"]
    assert run_command_line(command) == 0 and "MBTiles" in capsys.readouterr().err and server.requests == []

    open_design(window, FOUR)
    click_button(window.map_prompt.accept)
    wait_until(lambda: has_quadrant_colours(window) and not window.base_map.layers[0].loader.busy, timeout=30)
    viewed = len(server.requests)
    mock_file_dialog(monkeypatch, tmp_path / "plan.svg")
    press_keys(window, "Ctrl+E")
    wait_until_idle(window)
    window.base_map.hide_map()
    assert run_command_line(command) == 0 and len(server.requests) == viewed
    assert all("<image" in (tmp_path / name).read_text("utf-8") for name in ("plan.svg", "a.svg"))


@pytest.mark.parametrize(
    ("host", "only"), [("a.tile.OpenStreetMap.org", True), ("tile.osm.org", True), ("myosm.org", False)]
)
def test_openstreetmap_is_known_under_any_address(host, only):
    assert TileUrlTemplate(f"https://{host}/{{z}}/{{x}}/{{y}}.png").is_for_viewing_only == only


def test_two_loaders_never_share_a_cache_directory(server, tmp_path):
    first = open_tiles(server.address)
    assert load_tiles(server.address, SOME_TILES) == ([True] * 6, "")
    first.close()
    assert [len(list((tmp_path / name).rglob("*.d"))) for name in ("tiles", "tiles-2")] == [0, 6]
    load_tiles(server.address, SOME_TILES[:1])
    assert len(list((tmp_path / "tiles").rglob("*.d"))) == 1
