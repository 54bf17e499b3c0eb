"""The extended Hata model of Report ITU-R SM.2028: the median loss, from the heights of the antennas."""

import math

import numpy as np
from numpy.typing import ArrayLike

from designer.model.design import Floats

FREQUENCIES_MHZ = 30.0, 3_000.0
MAX_ANTENNA_HEIGHT, MAX_PATH_LENGTH = 200.0, 100_000.0
# Up to these limits, SEAMCAT's Hata-SRD variant gives both antennas the gain of a mobile one.
SRD_MAX_HEIGHT, SRD_MAX_METRES = 3.0, 300.0
# The model has free space up to the first distance and Hata's formula from the second, and blends the two
# between.
_FREE_METRES, _HATA_METRES = 40.0, 100.0


def compute_free_space_loss(mhz: float, metres: ArrayLike) -> Floats:
    """Return the free-space loss in dB, for a distance of at least 1 m."""
    return np.asarray(20 * np.log10(4 * math.pi * mhz / 299.792458 * np.maximum(metres, 1.0)))


def compute_hata_loss(
    environment: str, mhz: float, metres: ArrayLike, first_height: ArrayLike, second_height: ArrayLike
) -> Floats:
    """Return the loss in dB, at least that of free space. Antenna heights are clamped to at least 1 m."""
    low = np.maximum(np.minimum(first_height, second_height), 1.0)
    high = np.maximum(np.maximum(first_height, second_height), 1.0)
    far = _compute_urban_loss(
        mhz, np.maximum(metres, _HATA_METRES) / 1000, low, high
    ) - _compute_environment_correction(environment, mhz)
    near = compute_free_space_loss(mhz, np.hypot(np.minimum(metres, _FREE_METRES), high - low))
    blend = np.log(np.clip(metres, _FREE_METRES, _HATA_METRES) / _FREE_METRES) / math.log(
        _HATA_METRES / _FREE_METRES
    )
    return np.asarray(
        np.maximum(near + blend * (far - near), compute_free_space_loss(mhz, np.hypot(metres, high - low)))
    )


def _compute_urban_loss(mhz: float, km: Floats, low: Floats, high: Floats) -> Floats:
    log_mhz, log_base = math.log10(mhz), np.log10(np.maximum(high, 30))
    low_gain, high_gain = _compute_mobile_gain(log_mhz, low), 20 * np.log10(np.minimum(high / 30, 1))
    if np.min(high, initial=math.inf) <= SRD_MAX_HEIGHT:
        is_short_range = (high <= SRD_MAX_HEIGHT) & (km <= SRD_MAX_METRES / 1000)
        high_gain = np.where(is_short_range, _compute_mobile_gain(log_mhz, high), high_gain)
    decades = np.log10(km)
    if np.max(km, initial=0) > 20:
        power = 1 + (0.14 + 1.87e-4 * mhz + 1.07e-3 * high) * np.log10(np.maximum(km / 20, 1)) ** 0.8
        decades = np.where(km > 20, abs(decades) ** power, decades)
    return np.asarray(
        _compute_frequency_term(mhz)
        - 13.82 * log_base
        + (44.9 - 6.55 * log_base) * decades
        - low_gain
        - high_gain
    )


def _compute_mobile_gain(log_mhz: float, height: Floats) -> Floats:
    gain = (1.1 * log_mhz - 0.7) * np.minimum(height, 10) - (1.56 * log_mhz - 0.8)
    return np.asarray(gain + 20 * np.log10(np.maximum(height / 10, 1)))


def _compute_frequency_term(mhz: float) -> float:
    if mhz <= 150:
        return 69.6 + 26.2 * math.log10(150) - 20 * math.log10(150 / mhz)
    if mhz <= 1500:
        return 69.6 + 26.2 * math.log10(mhz)
    if mhz <= 2000:
        return 46.3 + 33.9 * math.log10(mhz)
    return 46.3 + 33.9 * math.log10(2000) + 10 * math.log10(mhz / 2000)


def _compute_environment_correction(environment: str, mhz: float) -> float:
    """Return the dB by which the loss in `environment` is below the urban loss."""
    mhz = min(max(mhz, 150), 2000)
    if environment == "suburban":
        return 2 * math.log10(mhz / 28) ** 2 + 5.4
    if environment == "open":
        return 4.78 * math.log10(mhz) ** 2 - 18.33 * math.log10(mhz) + 40.94
    return 0.0
