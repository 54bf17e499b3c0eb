"""Classification of column headers, in the main European languages."""

import re
import unicodedata
from collections.abc import Iterable
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from designer.io.dialects import MERGED_DIALECT
from designer.model.design import MEASURES, PROPERTIES

POSITION_ROLES = ("x", "y", "z", "lat", "lon", "position")
VALUE_ROLES = tuple(PROPERTIES)
# The columns that an exported plan adds. They no longer hold when it is opened again.
RESULT_COLUMNS = ("critical", "next_hop", "hops", "served_by")
# A further result of sensors and of links, which only a plan with a link budget has.
MARGIN = "margin"
SENSOR_ROLES = ("id", *POSITION_ROLES, *VALUE_ROLES)
LINK_ROLES = ("source", "target", "link_attack_cost", "link_harden_cost", *MEASURES)
ROLES = SENSOR_ROLES + LINK_ROLES

METRES_PER_UNIT = {
    "m": 1.0,
    "km": 1e3,
    "cm": 1e-2,
    "mm": 1e-3,
    "ft": 0.3048,
    "in": 0.0254,
    "yd": 0.9144,
    "mi": 1609.344,
}
UNITS = (*METRES_PER_UNIT, "degrees")


def _invert_word_table(words: dict[str, str]) -> dict[str, str]:
    """Invert a table of meanings, each with its words between spaces."""
    return {word: meaning for meaning, line in words.items() for word in line.split()}


UNIT_WORDS = _invert_word_table({
    "m": "m meter meters metre metres metro metros metri",
    "km": "km kilometer kilometers kilometre kilometres",
    "cm": "cm centimeter centimeters centimetre centimetres",
    "mm": "mm millimeter millimeters millimetre millimetres",
    "ft": "ft feet foot ftus usft",
    "in": "in inch inches",
    "yd": "yd yard yards",
    "mi": "mi mile miles",
    "degrees": "deg degree degrees dd grad grados degres gradi graus",
})  # fmt: skip

_AXES = _invert_word_table({
    "x": "x e easting eastings east rechtswert ostwert ost este leste est abscisse",
    "y": "y n northing northings north hochwert nordwert nord norte ordonnee",
    "z": """z elevation elev ele altitude alt height hohe hoehe altitud altura altitudine quota cota hauteur
        hoogte""",
    "lat": """lat latitude latitud latitudine lattitude latitute breite breitengrad breedtegraad szerokosc
        szelesseg sirka breddegrad breddgrad leveysaste breedte enlem φ широта πλατοσ 纬度 緯度 위도""",
    "lon": """lon lng long longitude longitud longitudine longtitude logitude lange laenge langengrad
        laengengrad lengtegraad dlugosc hosszusag delka lengdegrad langdgrad pituusaste lengte boylam λ
        долгота μηκοσ 经度 経度 경도""",
})  # fmt: skip
# Words that may stand beside an axis without changing its meaning.
_FILLERS = (
    "coordinates?|coordinata|coordinaat|coordenadas?|coordonnees?|coords?|coor|koordinat[ea]?n?|koord"
    "|position|posicion|posizione|pos|location|loc|gps|geogra(?:ph|f)[a-z]{1,6}|geometry|geom|geo|point"
    "|decimal|dec|dms|wgs|etrs|utm|epsg|map|grid|wert|value|axis|site|node|sensor|station|[0-9]"
)
_AXIS = re.compile(rf"(?:{_FILLERS})*?({'|'.join(_AXES)})(?:{_FILLERS})*")
_POSITION = re.compile(
    r"(?:geo|gps|the|map|site|node|sensor)?(?:location|position|pos|coordinates?|coords?|coordenadas"
    r"|coordonnees|koordinaten|coordinaten|point|geom|geometry|geometrie|geometria|shape|wkt|gps|xyz?"
    r"|ubicacion|standort|lat(?:itude)?(?:lon|lng)[a-z]*|(?:lon|lng)[a-z]*lat(?:itude)?)"
    r"(?:geo|gps|wkt|wgs|[0-9]d?)*"
)
_ROLE_BY_NAME = _invert_word_table({
    "id": "id",
    "importance": """importance wichtigkeit bedeutung importancia importanza belang waznosc fontossag
        важность""",
    "sink_cost": """sinkcost sinkcosts sinkprice costofsink gatewaycost senkenkosten gatewaykosten coutpuits
        coutdupuits costesumidero costosink""",
    "attack_cost": """attackcost attackcosts costofattack jammingcost angriffskosten coutattaque
        coutdattaque costeataque costedeataque costoattacco""",
    "harden_cost": "hardencost hardeningcost hartungskosten",
    "sink": """sink issink gateway isgateway basestation isbasestation coordinator iscoordinator controller
        iscontroller borderrouter isborderrouter isroot senke puits passerelle sumidero""",
    "sink_rule": "sinkrule",
    "floor": """floor floorno floornumber floornum floorlevel floorname level storey story etage stockwerk
        geschoss planta piano piso verdieping""",
    "radius": """radius range radiorange radioradius txrange transmissionrange transmissionradius reichweite
        rayon portee alcance raggio portata raio bereik zasieg""",
    "enabled": "enabled isenabled aktiviert habilitado abilitato",
    "forwards": "forwards forward forwarding isforwarding canforward relays canrelay",
    "sink_capacity": "sinkcapacity gatewaycapacity",
    "antenna_height": "antennaheight mastheight heightaboveground heightagl antennenhohe",
    "extra_loss": "extralossdb additionalloss zusatzdampfung",
    "azimuth": "azimut antennaazimuth",
    "beamwidth": "hpbw antennabeamwidth horizontalbeamwidth",
    "source": """source from src sourceid fromid sourcenode fromnode node1 nodea id1 sender tx von quelle de
        desde origen origine da van""",
    "target": """target to dst dest destination targetid toid targetnode tonode node2 nodeb id2 receiver rx
        nach ziel vers cible hasta destino destinazione naar""",
})  # fmt: skip
_ROLE_BY_NAME |= {role.replace("_", ""): role for role in VALUE_ROLES}
_ROLE_BY_NAME |= MERGED_DIALECT.roles
_END_SUFFIX = "(?:node|mote|device|sensor|radio)?(?:id|mac|name|num|eui|eui64|(?:ieee)?(?:addr|address)?)"
_STATISTIC = "(?:mean|avg|average|median|measured|link|rx)?"
_PATTERNS = {
    "source": re.compile(f"(?:source|src|from|tx|sender|transmitter){_END_SUFFIX}"),
    "target": re.compile(f"(?:target|dst|dest|destination|to|rx|receiver|neighbou?r|peer){_END_SUFFIX}"),
    "rssi": re.compile(
        f"{_STATISTIC}(?:rssi?|(?:received)?signal(?:strength|level)?|rxpower|receivedpower|dbm|signalstarke)"
        f"{_STATISTIC}(?:dbm?)?"
    ),
    "delivery": re.compile(
        f"{_STATISTIC}(?:pdr|prr|psr|ratio|reliability|(?:packets?)?(?:delivery|reception|success)"
        f"(?:ratio|rate|prob|probability)?){_STATISTIC}(?:pct|percent|percentage)?"
    ),
}
# These keep their meaning inside a nested object. An "enabled" or a "range" there speaks of something else.
_NESTED_ROLES = {*VALUE_ROLES, *MEASURES} - {"enabled", "radius", "floor"}


class MatchLevel(IntEnum):
    """How well a header matches its role: by one word, as a synonym, or as the role's own name."""

    PART = 1
    SYNONYM = 2
    EXACT = 3


class HeaderMeaning(NamedTuple):
    """`rest` is the header without its axis, which is the same for the two columns of one position."""

    role: str | None = None
    match: MatchLevel = MatchLevel.PART
    unit: str | None = None
    rest: str = ""


def split_words(header: str) -> list[str]:
    """Split `header` into lowercase words without accents: "NodeID" and "node_id" give the same."""
    text = unicodedata.normalize("NFKD", header[:200]).replace("ł", "l").replace("Ł", "L")
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFC", text))
    return re.findall(r"[^\W_]+", text.casefold())


def get_leaf_name(header: str) -> str:
    """Return the last component of a dotted path."""
    return leaf[1] if (leaf := re.search(r"\w\.([^\W\d]\w*)$", header[-200:])) else header


@lru_cache(maxsize=8192)
def normalize_header(header: str) -> str:
    """Return the last component of `header` as one lowercase word."""
    return "".join(split_words(get_leaf_name(header)))


def is_link_table(headers: Iterable[str]) -> bool:
    """Return whether `headers` are those of a link table rather than a sensor table."""
    names = list(headers)
    roles = {classify_header(header).role for header in names}
    # "node, neighbor" names only one end as such.
    listed = any(
        normalize_header(header).startswith(("neighbo", "peer")) for header in names if "." not in header
    )
    return "target" in roles and ("source" in roles or listed) and not roles & {"x", "lat", "position"}


@lru_cache(maxsize=8192)
def classify_header(header: str) -> HeaderMeaning:
    words = split_words(header)
    unit = "degrees" if "°" in header else None
    while len(words) > 1 and words[-1] in UNIT_WORDS:
        word = words.pop()
        unit = unit or UNIT_WORDS[word]
    before_brackets = split_words(re.sub(r"[(\[].*", "", header[:200]))
    for candidate in (words, before_brackets):
        role, rest = _find_role("".join(candidate))
        if role:
            return HeaderMeaning(
                role, MatchLevel.EXACT if "_".join(candidate) == role else MatchLevel.SYNONYM, unit, rest
            )
    if (
        get_leaf_name(header) != header
        and (inner := classify_header(get_leaf_name(header))).role in _NESTED_ROLES
    ):
        return inner._replace(match=MatchLevel.PART)
    return _classify_by_word(words, unit)


def _classify_by_word(words: list[str], unit: str | None) -> HeaderMeaning:
    """Classify a header that names an axis or a position among other words."""
    axes = [word for word in words if word in _AXES and _AXES[word] != "z"]
    roles = {_AXES[word] for word in axes}
    if roles >= {"lat", "lon"}:
        return HeaderMeaning("position", MatchLevel.PART, unit)
    if axes:
        # "X (longitude)" says more by its second word.
        axis = next((word for word in axes if _AXES[word] in ("lat", "lon")), axes[-1])
        return HeaderMeaning(
            _AXES[axis], MatchLevel.PART, unit, "".join(word for word in words if word not in axes)
        )
    if joined := re.fullmatch("([a-z]*)(latitude|longitude)([a-z0-9]*)", "".join(words)):
        before, axis, after = joined.groups()
        return HeaderMeaning(_AXES[axis], MatchLevel.PART, unit, before + after)
    if "".join(words) in ("xlon", "xlong", "xlng", "ylat"):
        return HeaderMeaning(_AXES["".join(words)[1:]], MatchLevel.PART, unit)
    if any(_POSITION.fullmatch(word) for word in words):
        return HeaderMeaning("position", MatchLevel.PART, unit)
    return HeaderMeaning(unit=unit)


def _find_role(name: str) -> tuple[str | None, str]:
    """Return the role of a one-word header and, for an axis, the rest of that word."""
    if name in _ROLE_BY_NAME:
        return _ROLE_BY_NAME[name], ""
    for role, pattern in _PATTERNS.items():
        if pattern.fullmatch(name):
            return role, ""
    if len(name) < 50 and (axis := _AXIS.fullmatch(name)):
        return _AXES[axis[1]], name[: axis.start(1)] + name[axis.end(1) :]
    return ("position" if _POSITION.fullmatch(name) else None), ""
