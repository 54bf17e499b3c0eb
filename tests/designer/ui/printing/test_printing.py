import base64
import os
import random
import re
import subprocess
import sys
from collections import Counter
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pypdfium2
import pytest
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QImage, QPainter

from designer import io
from designer.io import project
from designer.model.design import Background, Design, Floor, ReportSettings, Sensors, Wall
from designer.model.errors import InputError
from designer.model.examples import EXAMPLES
from designer.model.settings import Requirement
from designer.planning import selection
from designer.report import content, tables
from designer.ui.drawing import background
from designer.ui.printing import report
from designer.ui.printing.site_map import MapStyle, SiteMap
from designer.ui.printing.writing import write_picture
from designer.ui.state.scene import Scene
from designer.ui.widgets.theme import LIGHT
from tests.designer.ui.pictures import count_pixels, create_bitmap

EDGE_CASE_TEXT = "<b>=1&\x01"


@pytest.fixture
def result(qapp):
    """A row of six sensors with a sink at one end, so that one link holds the other five."""
    ids = ["gate", EDGE_CASE_TEXT, "004", "d", "e", "f"]
    sensors = Sensors.from_columns(
        id=ids, x=np.arange(6) * 10.0 + 0.25, y=7.5, sink=np.arange(6) == 0, sink_cost=2.5
    )
    walls = (Wall(0, 0, 50, 0, "brick", 10),)
    return selection.evaluate_design(
        Design(sensors, "Yard <i>&", radius=10, walls=walls, requirement=Requirement(Fraction(1, 4)))
    )


class Text(str):
    """A PDF holds no spaces, and its reader does not guess them all."""

    def __contains__(self, phrase):
        return phrase.replace(" ", "") in self.replace(" ", "")


def read_pdf_text(path):
    with closing(pypdfium2.PdfDocument(path.read_bytes())) as document:
        return Text(" ".join(" ".join(page.get_textpage().get_text_bounded() for page in document).split()))


def test_the_report_has_every_section_as_real_text(result, tmp_path):
    write_picture(tmp_path / "plan.PDF", result.design, result)
    text = read_pdf_text(tmp_path / "plan.PDF")
    for expected in (
        "Yard <i>&",
        "jamming 1 link cuts off 5 sensors",
        "below the required 0.25",
        "gate 0.25 7.50 5 5 2.5",
        "5 hops 1",
        "Proven gap Not known",
        "1 brick (10 dB)",
        "<b>=1&",
        "Jammed link Wall",
    ):
        assert expected in text


def test_the_report_of_a_search_gives_the_gap_or_why_there_is_no_plan(result, tmp_path):
    best = selection.select_plan(result.design)
    unproven = replace(best, plan=replace(best.plan, status="feasible", lower_bound=Fraction(2)))
    all_forbidden = replace(result.design.sensors, sink_rule=np.full(6, "forbidden", object))
    for candidate, expected in (
        (best, "Proven gap 0%. No choice of sinks that meets the requirement costs less than 2.5"),
        (unproven, "at most 25% above the cheapest"),
        (
            selection.select_plan(replace(result.design, sensors=all_forbidden)),
            "No plan meets the requirement",
        ),
    ):
        write_picture(tmp_path / "plan.pdf", candidate.design, candidate)
        assert expected in read_pdf_text(tmp_path / "plan.pdf")


def test_a_long_table_of_sinks_loses_no_row_between_pages(qapp, tmp_path):
    ids = [f"pole{number}" for number in range(130)]
    sensors = Sensors.from_columns(id=ids, x=144 + np.arange(130) / 1000, y=-37.5, sink=True)
    write_picture(tmp_path / "plan.pdf", Design(sensors, geographic=True, radius=100))
    text = read_pdf_text(tmp_path / "plan.pdf")
    assert re.findall(r"(pole\d+) ?-37\.500000 ?144\.", text) == ids
    assert text.replace(" ", "").count("SinkLatitudeLongitude") >= 3


def test_the_report_names_every_sensor_under_its_sink_or_states_where_they_are(qapp, tmp_path, monkeypatch):
    ids = [f"lamp{number}" for number in range(900)]
    x, y = np.indices((30, 30)).reshape(2, -1)
    sensors = Sensors.from_columns(id=ids, x=x, y=y, sink=np.arange(900) % 451 == 7)
    result = selection.evaluate_design(Design(sensors, radius=3, report=ReportSettings(shown=("areas",))))
    write_picture(tmp_path / "plan.pdf", result.design, result)
    cards = re.split(r"Sink ?(lamp\d+)", read_pdf_text(tmp_path / "plan.pdf"))[1:]
    for sink, card in zip(cards[::2], cards[1::2], strict=True):
        served = {name for name, sinks in result.areas.service.served_by.items() if sinks == (sink,)}
        assert set(re.findall(r"lamp\d+", card.partition("Serves")[2])) == served
    assert cards[::2] == result.design.sinks
    monkeypatch.setattr(report, "_MAX_LISTED", 10)
    write_picture(tmp_path / "plan.pdf", result.design, result)
    assert "Only the first 1 of 2 are here. The plan as CSV" in read_pdf_text(tmp_path / "plan.pdf")


@pytest.mark.parametrize("corner", range(4))
def test_the_map_of_an_area_shows_its_whole_sink_and_cuts_no_name(qapp, corner):
    ids = ["south-west", "south-east", "north-west", "north-east"]
    sensors = Sensors.from_columns(id=ids, x=[0, 30, 0, 30], y=[0, 0, 20, 20], sink=np.arange(4) == corner)
    result = selection.evaluate_design(Design(sensors, radius=40))
    named, backdrops = {}, []

    class Recorder(QPainter):
        def drawText(self, box, flags, text):
            named[text] = box

        def drawRoundedRect(self, box, *radii):
            backdrops.append(box)

    image = QImage(300, 200, QImage.Format.Format_RGB32)
    with Recorder(image) as painter:
        SiteMap(Scene.from_design(result.design), result, MapStyle()).paint_area(painter, corner, 300, 200)
    (scale,) = backdrops
    for name in ids:
        assert QRectF(image.rect()).contains(named[name])
        assert not scale.intersects(named[name])


def test_hops_and_sensors_served_agree_with_networkx():
    x, y = np.random.default_rng(3).uniform(0, 100, (2, 150))
    sensors = Sensors.from_columns(id=list(map(str, range(150))), x=x, y=y, sink=np.arange(150) < 3)
    result = selection.evaluate_design(Design(sensors, radius=12))
    graph = nx.random_geometric_graph(150, 12, pos=dict(enumerate(zip(x, y, strict=True))))
    hops = nx.multi_source_dijkstra_path_length(graph, {0, 1, 2})
    bars = dict(content.count_sensors_by_hops(result))
    assert (sum(bars.values()), bars["No way to a sink"]) == (150, 150 - len(hops))
    assert sum(int(row[-2]) for row in tables.build_sinks_table(result).rows) == len(hops) - 3


def test_an_svg_is_well_formed_and_keeps_ids_as_text(result, tmp_path):
    write_picture(tmp_path / "plan.svg", result.design, result)
    root = ElementTree.parse(tmp_path / "plan.svg").getroot()
    texts = ["".join(text.itertext()).strip() for text in root.findall(".//{*}text")]
    assert {"Yard <i>&", "<b>=1&", "004", "Sink", "Jammed link"} <= set(texts)
    assert not root.findall(".//{*}image")


def test_a_png_marks_the_result_over_the_site_picture(result, tmp_path):
    design = replace(
        result.design,
        floors=(Floor(0, Background(create_bitmap("#00ff00"), "png", 0, 0, 50, 20, opacity=1)),),
    )
    write_picture(tmp_path / "plan.png", design, result)
    write_picture(tmp_path / "plain.png", result.design)
    plan, plain = QImage(str(tmp_path / "plan.png")), QImage(str(tmp_path / "plain.png"))
    assert all(count_pixels(plan, colour) > 200 for colour in (LIGHT.cut, LIGHT.sink, "#00ff00"))
    assert count_pixels(plain, LIGHT.cut) == count_pixels(plain, "#00ff00") == 0


@pytest.mark.parametrize("ids", [[], ["alone"]])
@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")])
def test_the_smallest_designs_can_be_drawn(qapp, tmp_path, ids, name, start):
    write_picture(tmp_path / name, Design(Sensors.from_columns(id=ids), radius=1))
    assert (tmp_path / name).read_bytes().startswith(start)


def test_a_damaged_site_picture_is_named_and_the_old_file_stays(result, tmp_path):
    (tmp_path / "plan.pdf").write_text("old")
    design = replace(
        result.design, floors=(Floor(0, Background(create_bitmap("red")[:60], "png", 0, 0, 1, 1)),)
    )
    with pytest.raises(InputError, match="site picture: the picture is damaged"):
        write_picture(tmp_path / "plan.pdf", design)
    assert (tmp_path / "plan.pdf").read_text() == "old"


def test_the_command_writes_a_report_with_no_display(result, tmp_path):
    (tmp_path / "yard.sinkplan").write_bytes(project.serialize(result.design))
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    bare = {name: value for name, value in os.environ.items() if name not in hidden}
    arguments = ["analyze", tmp_path / "yard.sinkplan", "-o", tmp_path / "yard.pdf"]
    subprocess.run(
        [sys.executable, "-m", "designer", *arguments], env=bare, cwd=Path(__file__).parents[4], check=True
    )
    assert "cuts off 5 sensors" in read_pdf_text(tmp_path / "yard.pdf")


def test_an_svg_shows_the_picture_inside_it_and_never_one_beside_it(qapp, tmp_path):
    (tmp_path / "other.png").write_bytes(create_bitmap("#ff0000"))
    inside = base64.b64encode(create_bitmap("#0000ff")).decode()
    pixels = background.decode_picture(
        f"""<svg viewBox="0 0 20 1" xmlns:xlink="http://www.w3.org/1999/xlink">
        <image width="10" height="1" xlink:href="{tmp_path / "other.png"}"/>
        <image x="10" width="10" height="1" preserveAspectRatio="none" href="data:image/png;base64,{inside}"/>
        </svg>""".encode()
    )
    image = pixels.levels[0]
    assert (count_pixels(image, "#ff0000"), pixels.skipped_references) == (0, 1)
    assert image.pixelColor(image.width() * 3 // 4, image.height() // 2) == QColor("#0000ff")


def test_a_picture_of_too_many_pixels_is_rejected_from_its_header(qapp):
    data = bytearray(create_bitmap("red", "JPEG"))
    size_at = data.index(b"\xff\xc0") + 5
    data[size_at : size_at + 4] = (20_000).to_bytes(2) * 2
    with pytest.raises(InputError, match="more than 100,000,000 pixels"):
        background.decode_picture(bytes(data))


def test_a_damaged_picture_gives_pixels_or_a_clear_error(qapp, monkeypatch):
    monkeypatch.setattr(background, "_SVG_SIDE", 64)
    floor_plan = io.read(EXAMPLES["Office with walls"]).design.pictures[0].data
    rng, results = random.Random(0), Counter()
    for sample in (floor_plan, create_bitmap("red"), create_bitmap("red", "JPEG")) * 40:
        data, offset = bytearray(sample), rng.randrange(len(sample))
        data[offset : offset + rng.randrange(3)] = rng.choice([b"", b"7", b"-", b"1e30", b"nan"])
        try:
            results["shown"] += not background.decode_picture(bytes(data)).levels[0].isNull()
        except InputError:
            results["refused"] += 1
    background.decode_picture.cache_clear()
    assert results.total() == 120
    assert min(results["shown"], results["refused"]) > 10
