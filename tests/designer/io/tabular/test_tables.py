"""A table as people save or type it gives the same design as a clean one."""

import io
import math

import openpyxl
import pytest

from designer.io import ReadOptions, TableError, read_pasted
from designer.model.errors import InputError
from tests.designer.io.conftest import get_link_rows, get_positions, get_warnings

CLEAN = "id,x,y\na,1021.5,-2\nb,3,4.25\nc,0,6\n"
EXPECTED = [("a", 1021.5, -2), ("b", 3, 4.25), ("c", 0, 6)]

QUIET = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'id,x,y\na,"1021,5",-2\nb,3,"4,25"\nc,0,6\n',
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "sep line": "sep=;\r\n" + CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "lined up with tabs": "id\t\tx\ty\na\t1021.5\t-2\nb\t\t3\t4.25\nc\t\t0\t6\n",
    "lined up with spaces": "Node ID   X (m)    Y (m)\na      1021.5    -2\nb      3   4.25\nc   0   6\n",
    "markdown": "| id | x | y |\n|---|--:|--:|\n| a | 1021.5 | -2 |\n| b | 3 | 4.25 |\n| c | 0 | 6 |\n",
    "numbers as text": '"id", "x", "y"\n"a", "1021.5", "-2"\n"b", "\'3", " 4.25 "\n"c", "=""0""", "6"\n',
    "thousands": 'id,x,y\na,"1,021.5",-2\nb,3,4.25\nc,0,6\n',
    "thousands points": "id;x;y\na;1.021,5;-2\nb;3;4,25\nc;0;6\n",
    "thousands spaces": "id;x;y\na;1\xa0021,5;−2\nb;３;4,25\nc;0;6\n",
    "exponents": CLEAN.replace("1021.5", "1.0215E+03"),
    "units in cells": "id,x,y\na,1.0215 km,-2 m\nb,300cm,4.25\nc,0,6\n",
    "comments above": "# surveyed in May, x and y in metres\n# by the parks office\n" + CLEAN,
    "commented header": "# " + CLEAN.replace(",", " "),
    "empty rows": "\n\n" + CLEAN.replace("\nb", "\n,,\n  \nb") + ",,\n\n",
    "unnamed last column": "id,x,y,\na,1021.5,-2,\nb,3,4.25,loose\nc,0,6,\n",
    "NA where not needed": "id,depth,x,y\na,NA,1021.5,-2\nb,#N/A,3,4.25\nc,,0,6\n",
    "line break in a value": 'id,note,x,y\na,"one,\ntwo",1021.5,-2\nb,5" pipe,3,4.25\nc,"so" far,0,6\n',
    "header case and spaces": CLEAN.replace("id,x,y", " ID , X , Y "),
    "header synonyms": CLEAN.replace("id,x,y", "Sensor ID,pos_x [m],PosY [m]"),
    "German": CLEAN.replace("id,x,y", "Knoten-Nr.,Rechtswert,Hochwert"),
    "French": CLEAN.replace("id,x,y", "Identifiant,Coordonnée X,Coordonnée Y"),
    "sizes": "id;Länge;Breite;x;y\na;2,5;1;1021,5;-2\nb;2;1;3;4,25\nc;2;1;0;6\n",
    "figures as headers": "id,x,y,0.5,1.0,2024,2025\na,1021.5,-2,1,1,1,1\nb,3,4.25,1,1,1,1\nc,0,6,1,1,1,1\n",
    "Swiss": CLEAN.replace("id,x,y", "ID,E,N"),
    "other order": "y,id,x\n-2,a,1021.5\n4.25,b,3\n6,c,0\n",
    "centimetres": "id,x_cm,y_cm\na,102150,-200\nb,300,425\nc,0,600\n",
    "row of units": "id,x,y\n,cm,cm\na,102150,-200\nb,300,425\nc,0,600\n",
    "row of no units": CLEAN.replace("y\n", "y\n,-,-\n"),
    "pandas' index": ",id,x,y\n0,a,1021.5,-2\n1,b,3,4.25\n2,c,0,6\n",
}
REPORTED = {
    "pos": ('id,pos\na,"(1021.5, -2)"\nb,"(3, 4.25)"\nc,"(0, 6)"\n', "metres"),
    "unknown unit": (CLEAN.replace("x,y", "x [px],y [px]"), "--units"),
    "same header twice": ("id,x,y,x\na,1021.5,-2,9\nb,3,4.25,9\nc,0,6,9\n", '"x #2"'),
    "code fence": (f"```csv\n{CLEAN}```\n", "line 6"),
    "title with quotes": ('"North" yard\n' + CLEAN, "line 1"),
    "title that names the axes": ("Poles with x and y\n" + CLEAN.replace(",", ";"), "line 1"),
    "title with a comma above spaces": ("Yard, 2024\n" + CLEAN.replace(",", " "), "line 1"),
    "title": ("Sensors of the yard, x and y in metres\nExported,2024\n\n" + CLEAN, "lines 1, 2"),
    "group names": (",Position,\n" + CLEAN, "line 1"),
    "total": (CLEAN + "Total,1024.5,8.25\nSource: parks office\n", "lines 5, 6"),
    "repeated header": (CLEAN.replace("\nc", "\nid,x,y\nc"), "line 4"),
    "comment between": (CLEAN.replace("\nc", "\n# z,9,9\nc"), "line 4"),
    "no header": (CLEAN[7:], "id, x, y"),
    "no header, a count": ("3\n" + CLEAN[7:].replace(",", "  "), "line 1"),
    "no header, decimal commas": (CLEAN[7:].replace(",", ";").replace(".", ","), "id, x, y"),
}


@pytest.mark.parametrize("quirk", QUIET)
def test_quirk_changes_nothing(read_content, quirk):
    imported = read_content(QUIET[quirk], "LAYOUT.CSV")
    assert get_positions(imported) == EXPECTED
    assert not imported.warnings


@pytest.mark.parametrize("quirk", REPORTED)
def test_what_is_skipped_or_assumed_is_said(read_content, quirk):
    text, where = REPORTED[quirk]
    imported = read_content(text)
    assert get_positions(imported) == EXPECTED
    assert where in get_warnings(imported)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Plaza de España", "cp1252"),
        ("Gdańsk Południe, Świętokrzyska, Wałbrzych", "cp1250"),
        ("Müller-Straße Süd", "mac_roman"),
        ("Северные ворота", "cp1251"),
        ("東京都の北にある観測所です", "cp932"),
    ],
)
def test_code_pages(read_content, name, encoding):
    imported = read_content(f"id;x;y\n{name};1;2\n".encode(encoding))
    assert get_positions(imported) == [(name, 1, 2)]
    assert "--encoding" in get_warnings(imported)


def test_code_page_of_one_name_among_many_ascii_rows(read_content):
    text = "id;x;y\n" + "".join(f"S{index};{index};2\n" for index in range(30_000)) + "Plaza de España;1;2\n"
    assert read_content(text.encode("cp1252")).design.sensors.id[-1] == "Plaza de España"


def test_nul_padding_does_not_change_the_encoding(read_content):
    assert get_positions(read_content("id,x,y\nSüd\0\0,1,2\n")) == [("Süd", 1, 2)]


def test_stated_encoding_wins(read_content):
    imported = read_content("id;x;y\nİzmir;1;2\n".encode("cp1254"), encoding="cp1254")
    assert (get_positions(imported), imported.warnings) == ([("İzmir", 1, 2)], ())


def test_xml_declaration_names_the_encoding(read_content):
    text = (
        '<?xml version="1.0" encoding="ISO-8859-2"?><gpx><wpt lat="2" lon="1"><name>Śląsk</name></wpt></gpx>'
    )
    assert get_positions(read_content(text.encode("iso8859-2"), "a.gpx")) == [("Śląsk", 1, 2)]


def test_mark_that_could_be_either_must_be_stated(read_content):
    text = 'id,x,y\na,"1,250",2\n'
    with pytest.raises(InputError, match="--decimal"):
        read_content(text)
    assert get_positions(read_content(text, decimal=",")) == [("a", 1.25, 2)]
    assert get_positions(read_content(text, decimal=".")) == [("a", 1250, 2)]


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("id,x,y\n004,0,0\n0E1,1,1\nNA,2,2\n1.50,3,3", ["004", "0E1", "NA", "1.50"]),
        ("name,id,x,y\np,7,0,0\nq,8,1,1", ["7", "8"]),
        ("OBJECTID,name,x,y\n1,p,0,0\n2,q,1,1", ["p", "q"]),
        ("zone_id,pole_id,x,y\n5,31,0,0\n5,17,1,1", ["31", "17"]),
        ("node_id,remark,x,y\n0,p,0,0\n1,q,1,1", ["0", "1"]),
        ("kind,depth,street,x,y\nlamp,1.5,p,0,0\nlamp,2.5,q,1,1", ["p", "q"]),
        ("kind,x,y\nlamp,0,0\nlamp,1,1", ["1", "2"]),
        ("id,x,y\na,0,0\na,0,0\na-2,1,1\na,2,2\n,3,3", ["a", "a-3", "a-2", "a-4", "5"]),
        ("id,x,y\nTotal,0,0\n#2,1,1\nb,2,2", ["Total", "#2", "b"]),
        ("0.5 1.5\n2.5 3.5", ["1", "2"]),
        ("0.5 1.5 9\n2.5 3.5 9", ["1", "2"]),
        ("N1 0 0\nS2 1 1", ["N1", "S2"]),
    ],
)
def test_ids(read_content, text, ids):
    assert list(read_content(text).design.sensors.id) == ids


def test_repeated_id_is_reported(read_content):
    assert '"a-2" (line 3)' in get_warnings(read_content("id,x,y\na,0,0\na,0,0"))


def test_attributes_and_their_defaults(read_content):
    sensors = read_content(
        "id;x;y;Z;Importance;Sink cost;attackCost;harden_cost;Sink;Sink rule;Range (km);enabled;owner\n"
        "a;0;0;1,5;0;0,1;inf;∞;Ja;Required;0,25;no;city\n"
        "b;1;1;NA;;;;;;;;;\n"
    ).design.sensors
    columns = (
        "importance",
        "sink_cost",
        "attack_cost",
        "harden_cost",
        "sink",
        "sink_rule",
        "enabled",
        "extra",
    )
    rows = [[getattr(sensors, name)[row] for name in columns] for row in range(2)]
    assert rows[0] == [0, 0.1, math.inf, math.inf, True, "required", False, {"owner": "city"}]
    assert rows[1] == [1, 1, 1, 1, False, "allowed", True, None]
    assert (sensors.z[0], sensors.radius[0]) == (1.5, 250)
    assert math.isnan(sensors.z[1]) and math.isnan(sensors.radius[1])


def test_synonym_whose_cells_do_not_fit_is_only_kept(read_content):
    imported = read_content("id,x,y,range\na,0,0,R4W\n")
    assert imported.design.sensors.extra[0] == {"range": "R4W"}
    assert "not used as radius" in get_warnings(imported)


def test_row_without_a_position_is_kept_as_unplaced(read_content):
    imported = read_content("id,x,y\na,0,0\nb,NA,NA\nc,5,5\n")
    assert imported.design.sensors.unplaced.tolist() == [False, True, False]
    assert "line 3" in get_warnings(imported)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,x,y\na,0,0\nb,east,1", 'line 3, column "x": "east" is not a number'),
        ("id,x,y\na,0,0\nb,1,", 'line 3, column "y": the cell is empty'),
        ("id,x,y\na,0,0\nb,inf,1", 'line 3, column "x"'),
        ("id,x,y\na,0,0\nb,1_0,1", '"1_0" is not a number'),
        ("id,x,y\na,0,0\nb,1,5,2,5", "line 3: there are 5 values"),
        ('id,x,y\n"a,0,0\nb,1,1\n', "line 2: a quote opens here"),
        ("id,x,y,importance\na,0,0,-1", 'line 2, column "importance"'),
        ("id,x,y,importance\na,0,0,inf", "finite"),
        ("id,x,y,importance\na,0,0,nan", '"nan" is not a number'),
        ("id,x,y,attack_cost\na,0,0,0", "above 0"),
        ("id,x,y,attack_cost\na,0,0,1e-400", "too large or too small"),
        ("id,x,y,attack_cost\na,0,0,1e400", "too large or too small"),
        ("id,x,y,sink\na,0,0,perhaps", "true or false"),
        ("id,x,y,sink\na,0,0,-1", "true or false"),
        ("id x y name\na 1 2 Old Mill Road\nb 3 4 Yard\n", "line 2: there are 6 values"),
        ("id,x,y\n", "no sensors"),
        ("", "empty"),
        ("1 0 0\n2 oops 1\n3 2 2", "line 2"),
    ],
)
def test_errors_name_their_cause(read_content, text, message):
    with pytest.raises(InputError, match=r"layout\.csv") as error:
        read_content(text)
    assert message in str(error.value)


def test_unknown_headers_give_a_preview_and_can_be_mapped(read_content):
    text = "tag,along,across\na,10,20\n"
    with pytest.raises(TableError, match="--column") as error:
        read_content(text)
    assert (error.value.table.headers, error.value.table.rows) == (
        ("tag", "along", "across"),
        (("a", "10", "20"),),
    )
    imported = read_content(text, columns={"x": "Across", "y": "2"}, units="ft")
    assert get_positions(imported) == [("a", 6.096, 3.048)]
    assert (imported.table.columns, imported.table.units) == (
        {"x": "across", "y": "along", "id": "tag"},
        "ft",
    )


def test_role_can_be_left_unfilled(read_content):
    sensors = read_content("id,x,y,importance\na,0,0,high\n", columns={"importance": ""}).design.sensors
    assert (sensors.importance[0], sensors.extra[0]) == (1, {"importance": "high"})


def test_pasted_rows():
    assert get_positions(read_pasted(CLEAN.replace(",", "\t"))) == EXPECTED
    assert get_positions(read_pasted("7\t8\r\n")) == [("1", 7, 8)]
    with pytest.raises(InputError, match="pasted text"):
        read_pasted("Dear all,\nsee you on Monday", ReadOptions())


def create_workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def test_workbook_with_notes_an_offset_table_and_links(read_content):
    data = create_workbook(
        Notes=[["Surveyed in May"]],
        Poles=[
            ["Poles"],
            [],
            [None, "ID", "X", "Y"],
            [None, 1.0, "1021,5", -2],
            [None, "004", 3, 4.25, None, "loose"],
        ],
        Cables=[["From", "To", "Attack cost"], [1, "004", 2.5]],
    )
    imported = read_content(data, "site.xlsx")
    assert get_positions(imported) == [("1", 1021.5, -2), ("004", 3, 4.25)]
    assert get_link_rows(imported) == [("1", "004", 2.5)]
    assert (imported.table.sheet, imported.table.sheets) == ("Poles", ("Notes", "Poles", "Cables"))


def test_formula_error_is_not_read_as_an_empty_weight(read_content):
    data = create_workbook(Poles=[["id", "x", "y", "importance"], ["a", 1, 2, "#DIV/0!"]])
    with pytest.raises(InputError, match='"#DIV/0!" is not a number'):
        read_content(data, "site.xlsx")


def test_sheet_can_be_chosen(read_content):
    data = create_workbook(Old=[["id", "x", "y"], ["a", 1, 1]], New=[["id", "x", "y"], ["b", 2, 2]])
    assert "--sheet" in get_warnings(read_content(data, "site.xlsx"))
    assert get_positions(read_content(data, "site.xlsx", sheet="new")) == [("b", 2, 2)]
    with pytest.raises(InputError, match='the sheets are "Old", "New"'):
        read_content(data, "site.xlsx", sheet="Newer")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("links.csv", "source,target,attack_cost\na,b,0.5\nb,c,1\n"),
        ("links.csv", "Nach;Von;Angriffskosten\nb;a;0,5\nc;b;\n"),
        (
            "links.json",
            '[{"source": "a", "target": "b", "attack_cost": 0.5}, {"source": "b", "target": "c"}]',
        ),
    ],
)
def test_second_table_gives_the_links(read_content, tmp_path, name, text):
    (tmp_path / name).write_text(text)
    imported = read_content(CLEAN, links=tmp_path / name, directed=True)
    assert get_link_rows(imported) == [("a", "b", 0.5), ("b", "c", 1)]
    assert imported.design.directed


def test_links_choose_the_id_column_and_name_their_own_faults(read_content, tmp_path):
    links, nodes = tmp_path / "links.txt", "no,name,x,y\n1,p,0,0\n2,q,1,1\n"
    links.write_text("1 2\n2 2\n")
    imported = read_content(nodes, links=links)
    assert get_link_rows(imported) == [("1", "2", 1)]
    assert "to itself" in get_warnings(imported)
    links.write_text("p q\np r\n")
    with pytest.raises(InputError, match=r'links\.txt, line 2, column "column 2": there is no sensor "r"'):
        read_content(nodes, links=links)


def test_unnamed_third_column_of_links_needs_a_role(read_content, tmp_path):
    (links := tmp_path / "links.txt").write_text("a b 0.5\nb c 0.25\n")
    with pytest.raises(InputError, match=r"links\.txt.*--column delivery=3"):
        read_content(CLEAN, links=links)
    assert read_content(CLEAN, links=links, columns={"delivery": "3"}).design.links.delivery.tolist() == [
        0.5,
        0.25,
    ]
    assert get_link_rows(read_content(CLEAN, links=links, columns={"delivery": ""})) == [
        ("a", "b", 1),
        ("b", "c", 1),
    ]


def test_table_of_links_alone_is_a_graph(read_content):
    imported = read_content("source,target\na,b\nb,c\n")
    assert list(imported.design.sensors.id) == ["a", "b", "c"]
    assert imported.design.sensors.unplaced.all()
