"""Positions that their senders blurred on purpose."""

import numpy as np

from designer.model.design import Design
from designer.model.quantities import format_count
from designer.radio import compute_sensor_ranges
lazy from designer.io.columns.headers import normalize_header
lazy from designer.io.dialects import MERGED_DIALECT

# A position is sent as 32 bits in steps of 1e-7 degrees, which is this many metres along a meridian.
_METRES_PER_STEP = 0.01112
# A blur of more than this fraction of a sensor's range can decide which links it has.
_MAX_BLUR_FRACTION = 0.1
# The finest blur, of 19 bits. An exact position ends in such bits once in 50 million.
_MIN_BLUR_STEPS = 2**12


def list_blur_warnings(design: Design) -> list[str]:
    """Return a warning if links are computed from positions that are coarse relative to the range."""
    if design.links is not None or not design.geographic:
        return []
    sensors = design.sensors
    headers = {header for extra in sensors.extra if extra for header in extra}
    header = next(
        (name for name in sorted(headers) if normalize_header(name) in MERGED_DIALECT.precision_bits), None
    )
    stated = [_compute_blur_metres((extra or {}).get(header or "")) for extra in sensors.extra]
    # The centre of a cell ends in a 1 and the same number of 0 bits on both axes, which gives its size.
    steps = np.rint(np.array([sensors.x, sensors.y]) * 1e7).astype(np.int64)
    lon_bit, lat_bit = steps & -steps
    is_centre = (lon_bit == lat_bit) & (lat_bit >= _MIN_BLUR_STEPS)
    blur = np.maximum(stated, is_centre * lat_bit * _METRES_PER_STEP)
    coarse = (blur > _MAX_BLUR_FRACTION * compute_sensor_ranges(design)) & sensors.enabled & ~sensors.unplaced
    if not coarse.any():
        return []
    blurred, max_blur = format_count(int(coarse.sum()), "sensor"), blur[coarse].max()
    return [
        f"The position of {blurred} is blurred by up to {max_blur:,.0f} m. "
        "That is coarse beside the range, so links may be wrong."
    ]


def _compute_blur_metres(bits: object) -> float:
    """Return the maximum error when only the leading `bits` are kept and the cell's centre is reported."""
    text = str(bits)
    if not (text.isdecimal() and len(text) <= 2 and 0 < int(text) < 32):
        return 0
    return _METRES_PER_STEP * 2.0 ** (31 - int(text))
