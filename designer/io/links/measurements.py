"""Measured links: finding their columns, and making one link of the repeats."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from designer.io.columns.headers import classify_header, normalize_header
from designer.io.columns.numbers import NumberColumn, Warn
from designer.io.columns.table import InputTable, quote_cell
from designer.io.dialects import MERGED_DIALECT
from designer.io.source import InputFile
from designer.model.design import MEASURES, Design, Floats, Indices, Links
from designer.model.errors import InputError
from designer.model.quantities import format_count

# These also mark a table of measurements, though no threshold applies to them.
_OTHER_MEASURES = re.compile(r"(?:mean|avg|rx|last)?(?:lqi|(?:link)?quality|snr)(?:in|out|db)?")
_LOSS = re.compile(r"(?:(?:packet)?loss(?:rate|ratio)|packetloss|plr|per)(?:pct|percent)?")
_SENT = re.compile(r"(?:packets?|num|n)?(?:sent|txcount|txpackets|transmitted)")
_RECEIVED = re.compile(r"(?:packets?|num|n)?(?:received|recv|rcvd|rxcount|rxpackets)")
# A mean is rounded to this many decimals, so that three readings of 0.58 meet a threshold of 0.58.
_DIGITS = 9
# A design without a radio takes the sensitivity of most 2.4 GHz ones.
_DEFAULT_SENSITIVITY = -90.0
# Every real network has some poor links, so they are reported only above this share.
_POOR_LINK_FRACTION = 0.1


def is_measured(table: InputTable, roles: Mapping[str, object]) -> bool:
    named = any(_OTHER_MEASURES.fullmatch(normalize_header(header)) for header in table.columns)
    return named or any(role in roles for role in MEASURES)


def find_delivery_headers(table: InputTable) -> list[str]:
    """Return the two headers with the delivery of each direction, or []."""
    by_name = {normalize_header(header): header for header in table.columns}
    for pair in MERGED_DIALECT.delivery_pairs:
        if all(name in by_name for name in pair):
            return [by_name[name] for name in pair]
    return []


def derive_delivery(table: InputTable, source: InputFile) -> Floats | None:
    """Derive the delivery ratio from per-direction ratios, the loss, or packets sent and received."""
    loss, sent, received = (
        next((name for name in table.columns if pattern.fullmatch(normalize_header(name))), None)
        for pattern in (_LOSS, _SENT, _RECEIVED)
    )
    if used := find_delivery_headers(table):
        one, other = (parse_optional_numbers(table, header, source) for header in used)
        # A 0 on one side only means that the side did not report.
        ratio = np.where((one == 0) | (other == 0), np.fmax(one, other), np.fmin(one, other))
    elif loss and not classify_header(loss).role:
        used, lost = [loss], parse_optional_numbers(table, loss, source)
        in_per_cent = (lost > 1).any() or "%" in loss or "%" in str(table.sample(loss))
        ratio = 1 - (lost / 100 if in_per_cent else lost)
    elif sent and received:
        used, sent_counts = [received, sent], parse_optional_numbers(table, sent, source)
        ratio = parse_optional_numbers(table, received, source) / np.where(
            np.isfinite(sent_counts) & (sent_counts >= 1), sent_counts, np.nan
        )
    else:
        return None
    if np.isnan(ratio).all() or (ratio < 0).any() or (ratio > 1).any():
        return None
    source.warn(f"The delivery ratio was worked out from {' and '.join(map(quote_cell, used))}.")
    return np.asarray(ratio.round(_DIGITS))


def find_zero_quality_rows(
    table: InputTable, first: Indices, second: Indices, source: InputFile
) -> NDArray[np.bool_]:
    """Return the mask of directions whose quality indicator is always 0.

    An all-zero column is ignored, since that is what a radio without the indicator reports.
    """
    headers = (name for name in table.columns if normalize_header(name) in MERGED_DIALECT.quality_indicators)
    if not ((quality := parse_optional_numbers(table, next(headers, None), source)) > 0).any():
        return np.zeros(len(table), bool)
    directions = np.unique([first, second], axis=1, return_inverse=True)[1].ravel()
    return np.asarray((quality == 0) & ~np.isin(directions, directions[quality > 0]))


def parse_optional_numbers(table: InputTable, header: str | None, source: InputFile) -> Floats:
    """Return the numbers of column `header`, or all NaN if it is None or not numeric."""
    if header is not None:
        with suppress(InputError):
            return NumberColumn(table, header, source.options.decimal).parse_measurements("%|dBm?")
    return np.full(len(table), np.nan)


def average_measurements(
    links: Links, first: Indices, second: Indices, directed: bool
) -> tuple[Links, Indices]:
    """Return one link per pair, and the first row that measured it.

    A direction takes the mean of its measurements, and a two-way link the weaker direction.
    """
    size = int(max(first.max(initial=0), second.max(initial=0))) + 1
    _, first_rows, group = np.unique(first * size + second, return_index=True, return_inverse=True)
    # Where nothing arrived, no signal was measured.
    readings = {"rssi": np.where(links.delivery == 0, np.nan, links.rssi), "delivery": links.delivery}
    means = {name: _compute_group_means(values, group, len(first_rows)) for name, values in readings.items()}
    if not directed:
        pairs = (np.minimum(first, second) * size + np.maximum(first, second))[first_rows]
        distinct, group = np.unique(pairs, return_inverse=True)
        for name, values in means.items():
            means[name] = np.full(len(distinct), np.nan)
            np.fmin.at(means[name], group, values)
        directions, first_rows = first_rows, np.full(len(distinct), len(links))
        np.minimum.at(first_rows, group, directions)
    order = np.argsort(first_rows)
    merged = replace(
        links.take(first_rows[order]), rssi=means["rssi"][order], delivery=means["delivery"][order]
    )
    return merged, first_rows[order]


def _compute_group_means(values: Floats, group: Indices, groups: int) -> Floats:
    known = ~np.isnan(values)
    counts = np.bincount(group[known], minlength=groups)
    sums = np.bincount(group[known], values[known], groups)
    return np.asarray(np.round(sums / np.where(counts > 0, counts, np.nan), _DIGITS))


def report_weak_links(design: Design, links: Links, warn: Warn) -> None:
    """Warn about the `links` that the thresholds exclude, and about many poor ones that remain."""
    meets_thresholds = design.meets_thresholds(links)
    for name, threshold in (("rssi", design.min_rssi), ("delivery", design.min_delivery)):
        if threshold is not None and len(links) and np.isnan(getattr(links, name)).all():
            warn(f"No link has a measured {name}, so the least {name} changes nothing.")
    if dropped := np.count_nonzero(~meets_thresholds & (links.delivery != 0)):
        is_low_delivery = ((links.delivery > 0) & (links.delivery < design.delivery_threshold)).any()
        warn(
            f"Left out for being measured too weak: {format_count(int(dropped), 'link')}. "
            f"To keep them, give {'--min-delivery' if is_low_delivery else '--min-rssi'}."
        )
    unread = np.count_nonzero(np.isnan(links.rssi) & np.isnan(links.delivery))
    if 0 < unread < len(links):
        warn(
            f"Links without a reading count in full ({unread:,}). One that was never heard needs a "
            "delivery of 0."
        )
    threshold = _DEFAULT_SENSITIVITY if design.link_budget is None else design.link_budget.sensitivity_dbm
    poor = np.count_nonzero(meets_thresholds & np.isnan(links.delivery) & (links.rssi < threshold))
    if poor > _POOR_LINK_FRACTION * meets_thresholds.sum():
        warn(
            f"{poor:,} of the {format_count(int(meets_thresholds.sum()), 'link')} are weaker than "
            f"{threshold:g} dBm"
            f"{", the radio's sensitivity" if design.link_budget else ''}, and count in full. "
            "To leave them out, give --min-rssi."
        )
