"""A log of uplinks, as a LoRaWAN server writes it, read as devices, gateways and measured links.

Each row of such a log is one reception of one packet, and the position in it is often the gateway's. A JSON
log nests the receptions in their packets, so `build_reception_table` first makes a table of them.
`convert_uplink_log` then treats that table like any flat log.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from designer.geo import projection
from designer.io.columns.headers import (
    SENSOR_ROLES,
    classify_header,
    get_leaf_name,
    normalize_header,
    split_words,
)
from designer.io.columns.table import SAMPLE_SIZE, InputTable, ParsedContent, Record, format_list, is_missing
from designer.io.dialects import MERGED_DIALECT
from designer.io.links.measurements import parse_optional_numbers
from designer.io.positions.candidates import Notation, find_position_columns
from designer.io.positions.degrees import parse_degrees
from designer.io.source import InputFile
from designer.io.syntax.json_text import format_cell
from designer.model.design import Floats
from designer.model.quantities import format_count

_DEVICE_NAMES = (*MERGED_DIALECT.device_names, "device", *MERGED_DIALECT.device_euis)
GATEWAY_NAMES = (*MERGED_DIALECT.gateway_names, "gatewayeui", "gatewayname", "gwid", "gateway", "gw")
_SIGNAL_NAMES, _SNR_NAMES = ("signalrssi", "rssis"), ("snr", "lorasnr", "lrrsnr", "lsnr")
# Inside a list of receptions, any name is the gateway's.
_NAMES_IN_A_RECEPTION = (*GATEWAY_NAMES, "mac", "eui", "name", "id")
_GATEWAY_WORDS = {*MERGED_DIALECT.gateway_words, "gateway", "gw"}
# A packet's members are searched to this depth.
_MAX_DEPTH = 5
# An object with more members than this is keyed by data, such as ids, and is no part of a packet.
_MAX_MEMBERS = 200
# A fix farther than this many metres from a device's median position is a movement, and no error of its GPS.
_MOVED_METRES = 200
# A larger step of a frame counter is a rejoin or a pause in the log, and counts as no loss.
_MAX_COUNTER_STEP = 100
_NETWORK_HEADERS = ("id", "lat", "lon", "sink", "forwards", "sink_rule")


class _UplinkLog(NamedTuple):
    """For each reception: its two ends, and their longitudes and latitudes, or NaN."""

    devices: list[str]
    gateways: list[str]
    device_positions: Floats
    gateway_positions: Floats


def is_uplink(packet: Any) -> bool:
    return next(_iter_receptions(packet), None) is not None


def build_reception_table(packets: list[Any]) -> InputTable | None:
    """Return a row for each reception, or None if `packets` are not uplinks. Other events are skipped."""
    if not any(map(is_uplink, packets[:SAMPLE_SIZE])):
        return None
    rows = (
        (number, {**row, "packet": number})
        for number, packet in enumerate(packets, 1)
        for row in _iter_receptions(packet)
    )
    return InputTable.from_records(rows, "record", "links")


def _iter_receptions(packet: Any) -> Iterator[Record]:
    members = dict(_iter_leaves(packet))
    lists = (
        value for path, value in members.items() if normalize_header(path) in MERGED_DIALECT.reception_lists
    )
    receptions = next((value for value in lists if type(value) is list), [])
    device_fields = {path: value for path, value in members.items() if not is_gateway_header(path)}
    device = _find_member(device_fields, _DEVICE_NAMES)
    if device is None or not receptions:
        return
    lon, lat = _find_position(device_fields)
    eui = _find_member(device_fields, MERGED_DIALECT.device_euis)
    frame_counter = _find_member(device_fields, MERGED_DIALECT.frame_counters)
    for reception in receptions:
        reception_fields = dict(_iter_leaves(reception))
        gateway = _find_member(reception_fields, _NAMES_IN_A_RECEPTION)
        rssi = next(
            (value for path, value in reception_fields.items() if classify_header(path).role == "rssi"), None
        )
        if gateway is None or rssi is None:
            continue
        if gateway == _find_member(members, GATEWAY_NAMES):
            # The packet itself may give the position of the gateway with the best reception.
            reception_fields |= {path: value for path, value in members.items() if is_gateway_header(path)}
        gateway_lon, gateway_lat = _find_position(reception_fields)
        yield {
            "device_id": device,
            "lat": lat,
            "lon": lon,
            "gateway_id": gateway,
            "gateway_lat": gateway_lat,
            "gateway_lon": gateway_lon,
            "rssi": rssi,
            "signal_rssi": _find_member(reception_fields, _SIGNAL_NAMES),
            "snr": _find_member(reception_fields, _SNR_NAMES),
            "dev_eui": eui,
            "f_cnt": frame_counter,
        }


def _iter_leaves(value: Any, path: str = "", depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Yield the non-missing members of nested objects, with their dotted paths."""
    if type(value) is not dict or depth > _MAX_DEPTH or len(value) > _MAX_MEMBERS:
        return
    for key, member in value.items():
        if type(member) is dict:
            yield from _iter_leaves(member, f"{path}{key}.", depth + 1)
        elif not is_missing(member):
            yield path + key, member


def _find_member(members: Record, names: tuple[str, ...]) -> Any:
    """Return the member that matches the earliest of `names`."""
    by_name = {normalize_header(path): value for path, value in reversed(list(members.items()))}
    return next((by_name[name] for name in names if name in by_name), None)


def _find_position(members: Record) -> tuple[Any, Any]:
    """Return the first longitude and latitude that belong to one object and are not both 0."""
    by_object: defaultdict[str, dict[str | None, Any]] = defaultdict(dict)
    for path, value in members.items():
        by_object[path.rpartition(".")[0]].setdefault(classify_header(get_leaf_name(path)).role, value)
    for roles in by_object.values():
        if {"lon", "lat"} <= roles.keys() and (roles["lon"] or roles["lat"]):
            return roles["lon"], roles["lat"]
    return None, None


@lru_cache(maxsize=8192)
def is_gateway_header(header: str) -> bool:
    steps = map(normalize_header, header.split("."))
    return bool(_GATEWAY_WORDS & set(split_words(header))) or any(
        step in MERGED_DIALECT.reception_lists for step in steps
    )


def _find_log_headers(table: InputTable) -> tuple[Any, Any, Any]:
    """Return the headers of the device, the gateway and the RSSI, each or None."""
    device = _find_member(
        {name: name for name in table.columns if not is_gateway_header(name)}, _DEVICE_NAMES
    )
    rssi = next((header for header in table.columns if classify_header(header).role == "rssi"), None)
    return device, _find_member({name: name for name in table.columns}, GATEWAY_NAMES), rssi


def _parse_numbers(table: InputTable, names: tuple[str, ...], source: InputFile) -> Floats:
    header = _find_member({name: name for name in table.columns}, names)
    return parse_optional_numbers(table, header, source)


def without_noise(content: ParsedContent, source: InputFile) -> ParsedContent:
    """Replace a log's RSSI, which is signal plus noise, by the signal: as stated, or from the SNR."""
    table = content.sensors
    if not all(headers := _find_log_headers(table)) or "sink_rule" in table.columns:
        return content
    rssi, snr = parse_optional_numbers(table, headers[2], source), _parse_numbers(table, _SNR_NAMES, source)
    stated = _parse_numbers(table, _SIGNAL_NAMES, source)
    noise_db = 10 * np.log10(1 + 10 ** (-snr.clip(-40, 100) / 10))
    levels = np.where(stated < 0, stated, np.where(rssi < 0, rssi - noise_db, np.nan)).round(2).tolist()
    rows = zip(table.columns[headers[0]], table.columns[headers[2]], levels, strict=True)
    cells = [cell if is_missing(device) or math.isnan(level) else level for device, cell, level in rows]
    return replace(content, sensors=replace(table, columns=table.columns | {headers[2]: cells}))


def convert_uplink_log(content: ParsedContent, source: InputFile) -> ParsedContent:
    """Convert a table of receptions to sensors and links. Return any other `content` unchanged."""
    table = content.sensors
    device, gateway, rssi = _find_log_headers(table)
    chosen = {header for role, header in source.options.columns.items() if role in SENSOR_ROLES}
    is_export = "sink_rule" in table.columns
    if content.links is not None or content.roles or is_export or not (device and gateway and rssi):
        return content
    if not chosen <= {"", *_NETWORK_HEADERS}:
        return content  # The user has said how to read the rows themselves.
    endpoints = zip(table.columns[device], table.columns[gateway], strict=True)
    table = table.take([row for row, pair in enumerate(endpoints) if not any(map(is_missing, pair))])
    if (log := _parse_log(table, device, gateway)) is None:
        return content

    devices = compute_median_positions(log.devices, log.device_positions)
    medians = np.array([devices[name] for name in log.devices])
    moved = projection.compute_distance(True, *medians.T, *log.device_positions.T) > _MOVED_METRES
    if moved.mean() > 0.5:
        source.warn(
            "The devices in this log move, so each reception became a point at the device's position."
        )
        return content
    if movers := list(dict.fromkeys(np.array(log.devices, object)[moved])):
        source.warn(f"Devices that moved were put at the middle of their positions: {format_list(movers)}.")
    if skipped := len(content.sensors) - len(table):
        source.warn(f"Left out for lacking a device or a gateway: {format_count(skipped, 'row')}.")
    return _build_network_content(table, log, devices, rssi, source)


def _parse_log(table: InputTable, device: str, gateway: str) -> _UplinkLog | None:
    """Parse the log.

    Return None for a device register, which may also give each device's last gateway and signal.
    """
    devices, gateways = _identify_devices(table, device), [*map(format_cell, table.columns[gateway])]
    no_positions = np.full((len(table), 2), math.nan)
    device_candidates, gateway_candidates = [], []
    for candidate in find_position_columns(table, {}, exact_only=False):
        if not any(table.sample(header, 1) for header in candidate.columns.values()):
            continue
        if "lat" not in candidate.columns or candidate.notation >= Notation.NUMBERS:
            return None
        positions = parse_positions(table, candidate.columns)
        is_named_so = is_gateway_header(candidate.columns["lat"])
        if is_named_so or _is_gateway_position(positions, devices, gateways):
            gateway_candidates.append(positions)
        else:
            device_candidates.append(positions)
    repeats = len(set(devices)) <= len(devices) / 2
    if not len(table) or (device_candidates and not gateway_candidates and not repeats):
        return None
    return _UplinkLog(
        devices,
        gateways,
        next(iter(device_candidates), no_positions),
        next(iter(gateway_candidates), no_positions),
    )


def _identify_devices(table: InputTable, header: str) -> list[str]:
    """Return each row's device id: the last name of its EUI, plus the EUI if devices share the name."""
    names = [*map(format_cell, table.columns[header])]
    columns = {name: cells for name, cells in table.columns.items() if not is_gateway_header(name)}
    euis = [format_cell(cell).lower() for cell in _find_member(columns, MERGED_DIALECT.device_euis) or names]
    eui_by_name = {name: eui for name, eui in zip(names, euis, strict=True) if eui}
    keys = [eui or eui_by_name.get(name, name) for name, eui in zip(names, euis, strict=True)]
    name_by_key = dict(zip(keys, names, strict=True))
    name_counts = Counter(name_by_key.values())
    return [name if name_counts[name := name_by_key[key]] == 1 else f"{name} {key}" for key in keys]


def _compute_deliveries(table: InputTable, log: _UplinkLog, source: InputFile) -> list[float]:
    """Return, for each reception, the share of its device's packets that its gateway received."""
    counters = _parse_numbers(table, MERGED_DIALECT.frame_counters, source)
    packets = _parse_numbers(table, ("packet",), source)
    deliveries = np.empty(len(table))
    for rows in _group_rows(log.devices).values():
        received = Counter(log.gateways[row] for row in rows)
        frames, numbers = (
            np.unique(values[rows][np.isfinite(values[rows])]) for values in (counters, packets)
        )
        steps = np.diff(frames)
        lost_count = (steps[steps <= _MAX_COUNTER_STEP] - 1).clip(0).sum()
        # A server may log each gateway's copy of a packet as a record of its own.
        sent_count = max(len(frames) or len(numbers), *received.values()) + lost_count
        deliveries[rows] = [received[log.gateways[row]] / sent_count for row in rows]
    return list(deliveries.tolist())


def _group_rows(names: list[str]) -> dict[str, list[int]]:
    rows_by_name = defaultdict(list)
    for row, name in enumerate(names):
        rows_by_name[name].append(row)
    return rows_by_name


def parse_positions(table: InputTable, columns: dict[str, str]) -> Floats:
    table = replace(table, row_errors={})
    positions = np.column_stack([parse_degrees(table, columns[role], role) for role in ("lon", "lat")])
    usable = (abs(positions) <= (180, 90)).all(axis=1) & positions.any(axis=1)
    positions[~usable] = math.nan
    return positions


def _is_gateway_position(positions: Floats, devices: list[str], gateways: list[str]) -> bool:
    """Return whether each gateway has one position, which several devices share."""
    rows = np.flatnonzero(~np.isnan(positions[:, 0])).tolist()
    by_gateway = {(gateways[row], *positions[row]) for row in rows}
    return len(by_gateway) == len({gateways[row] for row in rows}) < len({devices[row] for row in rows})


def compute_median_positions(names: list[str], positions: Floats) -> dict[str, Floats]:
    """Return the median position of each name, or NaN for a name without positions."""
    medians = {}
    for name, rows in _group_rows(names).items():
        known = positions[rows][~np.isnan(positions[rows, 0])]
        medians[name] = np.median(known, axis=0) if len(known) else np.full(2, math.nan)
    return medians


def _build_network_content(
    table: InputTable, log: _UplinkLog, devices: dict[str, Floats], rssi: str, source: InputFile
) -> ParsedContent:
    gateway_ids = [f"gateway {name}" if name in devices else name for name in log.gateways]
    gateways = compute_median_positions(gateway_ids, log.gateway_positions)
    first_number: dict[str, int] = {}
    for number, *endpoints in zip(table.numbers, log.devices, gateway_ids, strict=True):
        for name in endpoints:
            first_number.setdefault(name, number)
    records = []
    for name, position in (devices | gateways).items():
        lon, lat = (None, None) if np.isnan(position[0]) else position.tolist()
        cells = name, lat, lon, name in gateways, False, "allowed" if name in gateways else "forbidden"
        records.append((first_number[name], dict(zip(_NETWORK_HEADERS, cells, strict=True))))
    source.warn(
        f"This is a log of uplinks. It was read as {format_count(len(devices), 'end device')}, "
        f"{format_count(len(gateways), 'gateway')} and the links measured between them."
    )
    links = {"source": log.devices, "target": gateway_ids, "rssi": table.columns[rssi]}
    links["delivery"] = _compute_deliveries(table, log, source)
    return ParsedContent(
        InputTable.from_records(records, table.unit),
        InputTable(links, table.unit, table.numbers, table.decimal),
        key="id",
        star=True,
    )
