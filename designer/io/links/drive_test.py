"""Import of drive tests: signal readings at positions, each from a gateway of the design or of the file."""

from dataclasses import replace

import numpy as np

from designer.geo import projection
from designer.io.columns.choices import resolve_chosen_columns
from designer.io.columns.headers import SENSOR_ROLES, classify_header, normalize_header
from designer.io.columns.numbers import NumberColumn, check_range
from designer.io.columns.paths import with_nested_columns
from designer.io.columns.table import (
    SAMPLE_SIZE,
    InputTable,
    ParsedContent,
    format_list,
    is_missing,
    quote_cell,
)
from designer.io.columns.values import ValueReader
from designer.io.links.uplinks import (
    GATEWAY_NAMES,
    compute_median_positions,
    is_gateway_header,
    parse_positions,
)
from designer.io.positions.candidates import find_position_columns
from designer.io.positions.reading import read_positions
from designer.io.source import InputFile, ReadOptions
from designer.io.syntax.json_text import format_cell
from designer.model.design import Design, DriveTest, Floats, Indices, Mask, Sensors
from designer.model.errors import InputError
from designer.model.quantities import format_count

_GATEWAY_HEADERS = (*GATEWAY_NAMES, "receiver", "target", "basestation", "ap", "bssid")
# A gateway of the file is a sink of the design that stands within this many metres.
_MATCH_DISTANCE = 25.0


def parse_drive_test(content: ParsedContent, design: Design, source: InputFile) -> DriveTest | None:
    """Return the drive test in `content`, or None unless it has both positions and signals."""
    table = with_nested_columns(content.sensors)
    header = _find_signal_header(table, source)
    chosen = {role: name for role, name in content.roles.items() if name in table.columns}
    chosen |= resolve_chosen_columns(table, SENSOR_ROLES, source.options)
    candidate_sets = find_position_columns(table, chosen, exact_only=False)
    # A log may give the gateway's position beside that of the reading.
    candidate_sets = [
        item for item in candidate_sets if not any(map(is_gateway_header, item.columns.values()))
    ]
    if header is None or not candidate_sets:
        return None
    positions = read_positions(replace(content, sensors=table), candidate_sets, source)
    if positions.geographic != design.geographic:
        kinds = ("metres on a plane", "latitudes and longitudes")
        raise InputError(
            f"the readings have {kinds[positions.geographic]}, and the design has {kinds[design.geographic]}"
        )
    heights = ValueReader(table, source).read(["antenna_height"], {}, synonyms=True)
    rows = Sensors.from_columns(
        id=[""] * len(table), x=positions.x, y=positions.y, unplaced=np.isnan(positions.x), **heights
    )
    return _build_drive_test(table, rows, _parse_signals(table, header, source), design, source)


def extract_drive_test(design: Design) -> DriveTest | None:
    """Return the drive test that was opened as a layout, if the sensors have a signal column."""
    sensors, source = design.sensors, InputFile("", b"", ReadOptions())
    table = with_nested_columns(
        InputTable.from_records(enumerate((extra or {} for extra in sensors.extra), 1), "point")
    )
    header = _find_signal_header(table, source)
    if header is None:
        return None
    rssi = np.where(sensors.sink, np.nan, _parse_signals(table, header, source))
    return _build_drive_test(table, sensors, rssi, design, source)


def has_signal_column(sensors: Sensors) -> bool:
    """Check quickly whether `extract_drive_test` may find signals."""
    return any(
        classify_header(name).role == "rssi" for extra in sensors.extra[:SAMPLE_SIZE] for name in extra or ()
    )


def _find_signal_header(table: InputTable, source: InputFile) -> str | None:
    chosen = resolve_chosen_columns(table, ("rssi",), source.options).get("rssi")
    return chosen or next((name for name in table.columns if classify_header(name).role == "rssi"), None)


def _parse_signals(table: InputTable, header: str, source: InputFile) -> Floats:
    rssi = NumberColumn(table, header, source.options.decimal).parse_measurements("dBm?")
    check_range(table, header, "rssi", rssi)
    return np.where(rssi == 0, np.nan, rssi)  # Loggers write 0 where nothing was received.


def _build_drive_test(
    table: InputTable, rows: Sensors, rssi: Floats, design: Design, source: InputFile
) -> DriveTest:
    read, names = ~np.isnan(rssi) & ~rows.unplaced, _read_gateway_names(table, design)
    if not read.any():
        raise InputError("no row has both a position and a signal")
    listed_gateways = _find_file_gateways(table, rows, rssi, names)
    file_gateways = listed_gateways.concatenate(_read_gateway_positions(table, names, design))
    gateway_rows = _resolve_gateways(names, read, design, file_gateways)
    gateways = design.sensors.concatenate(_match_gateway_ids(design, file_gateways))
    if unknown := sorted({names[row] for row in np.flatnonzero(read & (gateway_rows < 0))}):
        cause = f"the design has no gateway {format_list(unknown)}"
        if not (read & (gateway_rows >= 0)).any():
            raise InputError(cause)
        source.warn(
            f"Left out {format_count(int((read & (gateway_rows < 0)).sum()), 'reading')}, since {cause}."
        )
    if skipped_count := len(rows) - int(read.sum()) - len(listed_gateways):
        source.warn(f"Left out for having no position or no signal: {format_count(skipped_count, 'row')}.")
    read &= gateway_rows >= 0
    gateway_rows = gateway_rows[read]
    if gateways.unplaced[gateway_rows].any():
        raise InputError(
            f"the gateway {quote_cell(gateways.id[gateway_rows[gateways.unplaced[gateway_rows]][0]])} "
            "has no position"
        )
    return DriveTest.from_columns(
        gateway=gateways.id[gateway_rows],
        x=rows.x[read],
        y=rows.y[read],
        rssi=rssi[read],
        gateway_x=gateways.x[gateway_rows],
        gateway_y=gateways.y[gateway_rows],
        gateway_height=gateways.antenna_height[gateway_rows],
    )


def _read_gateway_names(table: InputTable, design: Design) -> list[str]:
    """Return each row's gateway, or "", from the column that names the most sensors of `design`."""
    sinks = {name.casefold() for name in design.sinks if not name.isdecimal()}
    headers = [
        name
        for name, cells in table.columns.items()
        if normalize_header(name) in _GATEWAY_HEADERS
        or (
            is_gateway_header(name)
            and normalize_header(name).endswith(("id", "name", "eui", "addr", "address", "mac"))
        )
        or sum(format_cell(cell).casefold() in sinks for cell in cells) > 1
    ]
    columns = [
        ["" if is_missing(cell) else format_cell(cell).strip() for cell in table.columns[name]]
        for name in headers
    ]
    known = design.sensors.row_by_id
    return max(columns, key=lambda names: sum(name in known for name in names), default=[""] * len(table))


def _read_gateway_positions(table: InputTable, names: list[str], design: Design) -> Sensors:
    """Return the gateways that are not in `design`, and whose position is given beside their readings."""
    positions = {}
    for candidate in find_position_columns(table, {}, exact_only=False):
        if design.geographic and is_gateway_header(candidate.columns.get("lat", "")):
            positions = compute_median_positions(names, parse_positions(table, candidate.columns))
    known = {name.casefold() for name in design.sensors.id}
    ids = [name for name, (lon, _) in positions.items() if name.casefold() not in known and not np.isnan(lon)]
    x, y = np.reshape([positions[name] for name in ids], (-1, 2)).T
    return Sensors.from_columns(id=[name or "gateway" for name in ids], x=x, y=y)


def _find_file_gateways(table: InputTable, rows: Sensors, rssi: Floats, names: list[str]) -> Sensors:
    """Return the gateways that the file lists: rows without a signal that are marked as gateways."""
    rows_without_signal = np.flatnonzero(np.isnan(rssi) & ~rows.unplaced)
    read_by = {names[row] for row in np.flatnonzero(~np.isnan(rssi))}
    kinds = [
        cells for name, cells in table.columns.items() if normalize_header(name) in ("type", "kind", "role")
    ]

    def is_gateway(row: int) -> bool:
        is_declared = rows.sink[row] or any(is_gateway_header(format_cell(cells[row])) for cells in kinds)
        return bool(is_declared or (names[row] and names[row] not in read_by))

    file_gateways = [row for row in rows_without_signal.tolist() if is_gateway(row)]
    return rows.take(file_gateways).with_values(
        np.arange(len(file_gateways)), id=[names[row] or rows.id[row] or "gateway" for row in file_gateways]
    )


def _match_gateway_ids(design: Design, file_gateways: Sensors) -> Sensors:
    """Give each file gateway the id, and so the antenna and gain, of a design sink at the same position."""
    sinks = design.sensors.take(design.sensors.sink & ~design.sensors.unplaced)
    for row in range(len(file_gateways) if len(sinks) else 0):
        metres = projection.compute_distance(
            design.geographic, file_gateways.x[row], file_gateways.y[row], sinks.x, sinks.y
        )
        if file_gateways.id[row] not in design.sensors.row_by_id and metres.min() <= _MATCH_DISTANCE:
            file_gateways = file_gateways.with_values([row], id=sinks.id[metres.argmin()])
    return file_gateways


def _resolve_gateways(names: list[str], read: Mask, design: Design, file_gateways: Sensors) -> Indices:
    """Return indices into the design's sensors followed by `file_gateways`, or -1 for an unknown name."""
    size = len(design.sensors)
    row_of = {name.casefold(): row for row, name in enumerate([*design.sensors.id, *file_gateways.id])}
    gateway_rows = np.array([row_of.get(name.casefold(), -1) for name in names], np.intp)
    if (unnamed := read & np.array([not name for name in names])).any():
        choices = (
            size + np.arange(len(file_gateways))
            if len(file_gateways)
            else np.flatnonzero(design.sensors.sink)
        )
        if not len(choices) and size == 1:
            choices = np.array([0])
        if len(choices) != 1:
            raise InputError(
                f"the readings name no gateway, and there are {len(choices):,} to choose from. "
                "Add a column gateway with its id, or make just that one a sink"
            )
        gateway_rows[unnamed] = choices[0]
    return gateway_rows
