"""LoRaWAN's airtime, energy, spreading factors and regional limits. docs/traffic.md names the sources."""

from typing import NamedTuple

import numpy as np

from solver.loads import Currents, StarLoad
from solver.weights import Floats, Indices

SPREADING_FACTORS = np.arange(7, 13)
LORA_CURRENTS = Currents(28, 10.8, 0.01)
MAX_PAYLOAD = 242
_SYMBOL_SECONDS = 2.0**SPREADING_FACTORS / 125_000
_HEADER_BYTES = 13
_WINDOW_SYMBOLS = 8
# A margin of 0 dB, less an allowance for rounding.
MIN_MARGIN = -1e-6


class Region(NamedTuple):
    """`max_payloads` has the bytes for each allowed spreading factor from 7, within any dwell time."""

    frequency_mhz: float
    max_payloads: tuple[int, ...]
    duty_cycle: float = 1


_WITHOUT_DWELL_TIME, _WITH_DWELL_TIME = (242, 242, 115, 51, 51, 51), (242, 125, 53, 11)
REGIONS = {
    "EU868": Region(868, _WITHOUT_DWELL_TIME, 0.01),
    "US915": Region(915, _WITH_DWELL_TIME),
    "AU915": Region(915, _WITHOUT_DWELL_TIME),
    "AS923": Region(923, _WITH_DWELL_TIME, 0.01),
    "IN865": Region(865, _WITHOUT_DWELL_TIME),
}


def compute_airtimes(payload: Floats) -> Floats:
    """Return the seconds by payload and spreading factor, by Semtech's formula at 125 kHz.

    It assumes coding rate 4/5, 8 preamble symbols, an explicit header and a CRC.
    """
    bits = 8 * (payload[:, None] + _HEADER_BYTES) - 4 * SPREADING_FACTORS + 44
    bits_per_block = 4 * (SPREADING_FACTORS - 2 * (SPREADING_FACTORS >= 11))
    return np.asarray((12.25 + 8 + 5 * np.ceil(bits / bits_per_block)) * _SYMBOL_SECONDS)


def compute_battery_lives(load: StarLoad, battery: Floats, currents: Currents) -> Floats:
    """Return the years by row and spreading factor. Each uplink opens two receive windows."""
    windows = _WINDOW_SYMBOLS * (_SYMBOL_SECONDS[: len(load.sensitivity)] + _SYMBOL_SECONDS[-1])
    rate = load.rate[:, None]
    return currents.compute_battery_life(battery[:, None], rate * load.airtime, rate * windows)


def assign_spreading_factors(load: StarLoad, margins: Floats) -> Indices:
    """Return each row's lowest spreading factor that reaches `redundancy` gateways, or else the highest.

    `margins` is indexed by gateway and row.
    """
    factor = np.zeros(len(load.rate), np.intp)
    for threshold in load.sensitivity[:-1].tolist():
        factor += (margins >= threshold + MIN_MARGIN).sum(axis=0, dtype=np.int32) < load.redundancy
    return factor
