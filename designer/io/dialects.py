"""The names and conventions of particular tools and publishers, as data.

The rules for reading columns name no product. They consult `MERGED_DIALECT`, which merges all dialects, so a
convention is recognised in any file that shows it. To support another tool, add a row to `DIALECTS`.

Headers are given as `headers.normalize_header` spells them: in lower case, with nothing between the words.
JSON keys and paths are given exactly.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any


@dataclass(frozen=True)
class Dialect:
    # The role that each of these headers has.
    roles: Mapping[str, str] = field(default_factory=dict)
    # The keys of objects whose members belong to the record around them.
    record_wrappers: tuple[str, ...] = ()
    # The keys of objects that hold a graph's nodes and edges, and of lists of such objects.
    graph_wrappers: tuple[str, ...] = ()
    graph_lists: tuple[str, ...] = ()
    # The paths at which a graph may have the word "directed".
    graph_types: tuple[str, ...] = ()
    # The paths to a list of headers, and the keys of the rows that go with it.
    header_lists: tuple[str, ...] = ()
    row_lists: tuple[str, ...] = ()
    # A header is left out if its description has one of these keys with this value.
    internal_columns: tuple[tuple[str, str], ...] = ()
    # The paths to the number of the coordinate system of a file's records.
    system_codes: tuple[str, ...] = ()
    # The keys of nested objects whose id is that of the record itself.
    identity_objects: tuple[str, ...] = ()
    # The words that mark a header as that of an id.
    id_words: tuple[str, ...] = ()
    # The prefixes that make "id" or "fid" the header of a row counter.
    counter_prefixes: tuple[str, ...] = ()
    # The headers of ids that a program made up, which are the last choice for naming sensors.
    generated_ids: tuple[str, ...] = ()
    # The prefixes of a hexadecimal address.
    address_prefixes: tuple[str, ...] = ()
    # The headers that show a table to come from a GIS, whose X and Y may be degrees.
    gis_columns: tuple[str, ...] = ()
    # The parts of a header under which a JSON pair has its latitude first.
    latitude_first: tuple[str, ...] = ()
    # The last word of a header above degrees written as whole numbers, with the decimals that these imply.
    angle_decimals: Mapping[str, int] = field(default_factory=dict)
    # Patterns that every cell matches in a row of column formats below the header.
    format_rows: tuple[str, ...] = ()
    # The tables of a GeoPackage that hold a program's own state.
    internal_layers: tuple[str, ...] = ()
    # The kinds of device that are sinks, and those that pass nothing on.
    sink_kinds: tuple[str, ...] = ()
    end_device_kinds: tuple[str, ...] = ()
    # The paths of flags that are false for a sensor that is offline.
    online_flags: tuple[str, ...] = ()
    # The headers that say how many of a position's 32 bits were kept when it was blurred.
    precision_bits: tuple[str, ...] = ()
    # Patterns of the words that name a secret, besides the general ones in `columns.credentials`.
    credentials: tuple[str, ...] = ()
    # Pairs of headers that give a link's delivery, one for each direction.
    delivery_pairs: tuple[tuple[str, str], ...] = ()
    # The headers of a link's quality, on a scale of their own in which 0 is a dead link.
    quality_indicators: tuple[str, ...] = ()
    # The kinds of link that use a radio, and those that do not.
    radio_link_kinds: tuple[str, ...] = ()
    wired_link_kinds: tuple[str, ...] = ()
    # The keys under which an uplink lists the gateways that received it.
    reception_lists: tuple[str, ...] = ()
    # The headers that name the device and the gateway of an uplink. Of a gateway's, the earliest wins.
    device_names: tuple[str, ...] = ()
    gateway_names: tuple[str, ...] = ()
    # The words that show a header of an uplink log to speak of the gateway.
    gateway_words: tuple[str, ...] = ()
    # The headers of a device's EUI, and of an uplink's frame counter.
    device_euis: tuple[str, ...] = ()
    frame_counters: tuple[str, ...] = ()
    # The end of a table's header line, with a pattern and its replacement that repair the rows.
    text_repairs: tuple[tuple[str, str, str], ...] = ()
    # The keys of a service's message that its answer is incomplete.
    remarks: tuple[str, ...] = ()
    # The paths of flags that a service sets when it has sent only the first records.
    truncation_flags: tuple[str, ...] = ()


DIALECTS = {
    "GeoJSON": Dialect(record_wrappers=("properties",)),
    "NetJSON": Dialect(graph_lists=("collection",)),
    "Cytoscape": Dialect(record_wrappers=("data",), graph_wrappers=("elements",)),
    "graphology": Dialect(graph_types=("options.type",)),
    "Socrata": Dialect(
        header_lists=("meta.view.columns",), internal_columns=(("dataTypeName", "meta_data"),)
    ),
    "pandas": Dialect(header_lists=("columns",), row_lists=("data",)),
    "Web services in general": Dialect(
        record_wrappers=("data_dict",),
        graph_wrappers=("graph", "network", "topology"),
        row_lists=("rows",),
        identity_objects=("identifiers", "node", "device"),
    ),
    "CKAN": Dialect(header_lists=("fields",), row_lists=("records",)),
    "Opendatasoft": Dialect(record_wrappers=("fields",), latitude_first=("geopoint",)),
    "Overpass": Dialect(record_wrappers=("tags",), remarks=("remark",)),
    "USGS": Dialect(format_rows=(r"\d+[sdn]",)),
    "Google's location history": Dialect(angle_decimals={"e7": 7, "e6": 6}),
    "ArcGIS": Dialect(
        record_wrappers=("attributes",),
        system_codes=("spatialReference.latestWkid", "spatialReference.wkid"),
        counter_prefixes=("esri", "object"),
        truncation_flags=("exceededTransferLimit", "properties.exceededTransferLimit"),
        generated_ids=("globalid", "objectid"),
        gis_columns=("objectid", "globalid", "fid"),
    ),
    "GDAL, QGIS and PostGIS": Dialect(
        counter_prefixes=("ogc",), gis_columns=("ogcfid", "gid"), internal_layers=("layer_styles",)
    ),
    "CARTO": Dialect(counter_prefixes=("cartodb",)),
    # A shapefile cuts its headers to ten characters.
    "Shapefiles": Dialect(
        roles={
            "attackcos": "attack_cost",
            "hardencos": "harden_cost",
            "sinkcapac": "sink_capacity",
            "antennahe": "antenna_height",
        }
    ),
    # meshviewer calls a link "other" if it is neither Wi-Fi nor a tunnel, which usually means a cable.
    "Freifunk's maps": Dialect(
        record_wrappers=("nodeinfo",),
        graph_wrappers=("batadv",),
        online_flags=("is_online", "flags.online"),
        delivery_pairs=(("sourcetq", "targettq"),),
        radio_link_kinds=("wifi",),
        wired_link_kinds=("vpn", "other", "fastd", "l2tp", "wireguard"),
    ),
    "Meshtastic": Dialect(
        identity_objects=("user",),
        address_prefixes=("!",),
        angle_decimals={"i": 7},
        end_device_kinds=("clientmute",),
        precision_bits=("precisionbits", "positionprecision"),
        credentials=("fixed ?pin",),
        gateway_names=("sendername",),
        gateway_words=("sender",),
        # The range test prints a row's RSSI after the row's line break.
        text_repairs=(("payload,rx rssi", r'"\r?\n(-?\d+),', r'",\1\n'),),
    ),
    "The Things Stack": Dialect(
        identity_objects=("ids",),
        id_words=("deveui",),
        reception_lists=("rxmetadata", "gateways"),
        device_names=("deviceid", "devid"),
        device_euis=("deveui", "deviceeui", "hardwareserial"),
        frame_counters=("fcnt", "counter", "framecounter"),
        # Every gateway of another network is called "packetbroker", and has its own name as the forwarder.
        gateway_names=("forwardergatewayid", "gatewayid", "gtwid"),
        gateway_words=("gtw",),
    ),
    "ChirpStack": Dialect(reception_lists=("rxinfo",), device_names=("devicename",)),
    "TTN Mapper": Dialect(device_names=("nodeaddr",), gateway_names=("gwaddr",), frame_counters=("fcount",)),
    "Helium": Dialect(reception_lists=("hotspots",), gateway_words=("hotspot",)),
    "LORIOT": Dialect(reception_lists=("gws",), device_euis=("eui",), gateway_names=("gweui",)),
    "ThingPark": Dialect(
        roles={"lrrrssi": "rssi"},
        reception_lists=("lrr", "lrrs"),
        gateway_names=("lrrid",),
        frame_counters=("fcntup",),
        gateway_words=("lrr",),
    ),
    "Zigbee2MQTT and ZHA": Dialect(
        id_words=("ieee", "ieeeaddr"),
        sink_kinds=("pancoordinator",),
        end_device_kinds=("rfd",),
        credentials=("install ?code",),
        quality_indicators=("lqi", "linkquality"),
    ),
    "Thread": Dialect(end_device_kinds=("sleepyenddevice", "minimalenddevice", "sed")),
    "Z-Wave JS": Dialect(roles={"iscontrollernode": "sink", "islistening": "forwards"}),
}


def _merge_dialects(dialects: Iterable[Dialect]) -> Dialect:
    merged: dict[str, Any] = dict(vars(Dialect()))
    for dialect in dialects:
        for member in fields(Dialect):
            value = getattr(dialect, member.name)
            merged[member.name] = (
                merged[member.name] | value if isinstance(value, dict) else merged[member.name] + value
            )
    return Dialect(**merged)


MERGED_DIALECT = _merge_dialects(DIALECTS.values())
