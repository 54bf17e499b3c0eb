"""The link budget, and its loss with nothing in the way.

That is the log-distance model: free space for the first metre, then 10·n dB for each tenfold distance. With
an environment it is the extended Hata model. docs/radios.md names the sources of the presets and the
materials.
"""

import math
import re
import sys
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from designer.model.design import Floats
from designer.model.errors import InputError
from designer.model.settings import ANTENNA_HEIGHT, LinkBudget
from designer.radio.propagation.hata import compute_free_space_loss, compute_hata_loss

PRESETS = {
    "802.15.4": LinkBudget(0, -85, 2450, 3.0, 10),
    "BLE": LinkBudget(0, -82, 2440, 3.0, 10),
    "Wi-Fi": LinkBudget(15, -82, 2437, 3.0, 10),
    "LoRa": LinkBudget(14, -124, 868, 3.5, 10),
    "Meshtastic": LinkBudget(22, -131, 869.525, 3.5, 10),
}

# In dBm, for each spreading factor at 125 kHz.
LORA_SENSITIVITIES = {7: -124.0, 8: -127.0, 9: -130.0, 10: -133.0, 11: -135.0, 12: -137.0}

MATERIALS = {
    "drywall": 4.0,
    "glass": 3.0,
    "wood": 6.0,
    "brick": 8.0,
    "stone": 12.0,
    "concrete": 15.0,
    "coated glass": 24.0,
    "blocking": math.inf,
}

# A plain radius says nothing of how the signal fades, but a wall's loss needs that to become a distance.
PLAIN_EXPONENT = 3.0
# A smaller value would make the attack costs of strong and weak links differ more.
_DB_PER_UNIT_OF_COST = 10
_LIGHT_METRES_PER_MICROSECOND = 299.792458
_MAX_RANGE_DECADES = 9
# A link needs a margin of 0 dB, less this allowance for rounding.
MIN_MARGIN = -1e-8
_DEFAULT_ANTENNA_HEIGHT: float = ANTENNA_HEIGHT.default


def get_preset(name: str) -> LinkBudget:
    for title, budget in PRESETS.items():
        if re.sub(r"\W", "", title).lower() == re.sub(r"[\W_]", "", name).lower():
            return budget
    known = ", ".join(title.lower().replace("-", "") for title in PRESETS)
    raise InputError(f'"{name}" is not a radio preset; there are {known}')


def compute_wavelength(budget: LinkBudget) -> float:
    return _LIGHT_METRES_PER_MICROSECOND / budget.frequency_mhz


def compute_path_loss(
    budget: LinkBudget,
    metres: ArrayLike,
    first_height: ArrayLike = _DEFAULT_ANTENNA_HEIGHT,
    second_height: ArrayLike = _DEFAULT_ANTENNA_HEIGHT,
) -> Floats:
    """Return the unobstructed path loss in dB. Antenna heights matter only with an environment."""
    if budget.environment:
        return compute_hata_loss(
            budget.environment, budget.frequency_mhz, metres, first_height, second_height
        )
    first_metre_db = compute_free_space_loss(budget.frequency_mhz, 1)
    return np.asarray(first_metre_db + 10 * budget.path_loss_exponent * np.log10(np.maximum(metres, 1.0)))


def compute_allowed_loss(budget: LinkBudget) -> float:
    """Return the maximum total loss in dB that leaves the fade margin."""
    return budget.transmit_dbm + budget.offset_db - budget.sensitivity_dbm - budget.fade_margin_db


def compute_range(
    budget: LinkBudget,
    first_height: float = _DEFAULT_ANTENNA_HEIGHT,
    second_height: float = _DEFAULT_ANTENNA_HEIGHT,
) -> float:
    """Return the unobstructed range in metres, capped at `budget.longest_link`."""
    return min(compute_uncapped_range(budget, first_height, second_height), get_max_link_length(budget))


def get_max_link_length(budget: LinkBudget) -> float:
    return math.inf if budget.longest_link is None else budget.longest_link


def compute_uncapped_range(
    budget: LinkBudget,
    first_height: float = _DEFAULT_ANTENNA_HEIGHT,
    second_height: float = _DEFAULT_ANTENNA_HEIGHT,
) -> float:
    """Return the distance in metres at which the margin is 0."""
    if not (budget.frequency_mhz > 0 and budget.path_loss_exponent > 0):
        raise InputError("the link budget needs a frequency and a path-loss exponent above 0")
    if budget.environment:
        return float(compute_hata_ranges(budget, (first_height,), (second_height,))[0])
    decades = (compute_allowed_loss(budget) - float(compute_path_loss(budget, 1))) / (
        10 * budget.path_loss_exponent
    )
    if not decades <= (_MAX_RANGE_DECADES if budget.longest_link is None else sys.float_info.max_10_exp):
        raise InputError("the link budget gives a range of over a million kilometres: check its values")
    return math.pow(10, decades)


@lru_cache(maxsize=64)
def compute_hata_ranges(
    budget: LinkBudget, first_height: tuple[float, ...], second_height: tuple[float, ...]
) -> Floats:
    """Return `compute_uncapped_range` for each pair of heights, by bisection.

    Cached, since a drag repeats the call.
    """
    low, high = np.full(len(first_height), -3.0), np.full(len(first_height), float(_MAX_RANGE_DECADES))
    for _ in range(50):
        middle = (low + high) / 2
        in_range = compute_path_loss(budget, 10**middle, first_height, second_height) <= compute_allowed_loss(
            budget
        )
        low, high = np.where(in_range, middle, low), np.where(in_range, high, middle)
    return np.asarray(10**low)


def get_decade_loss(budget: LinkBudget | None) -> float:
    """Return the dB that the log-distance model loses for each tenfold distance."""
    return 10 * (budget.path_loss_exponent if budget else PLAIN_EXPONENT)


def compute_range_factor(loss_db: NDArray[np.float64], budget: LinkBudget | None) -> NDArray[np.float64]:
    """Return the factor by which `loss_db` scales a radio's range."""
    return np.power(10.0, -loss_db / get_decade_loss(budget))


def compute_margin_cost(margin_db: Floats) -> Floats:
    """Return the attack cost: 1 at margin 0, plus 1 per 10 dB of `margin_db`, rounded down to integer dB."""
    return np.asarray(
        (_DB_PER_UNIT_OF_COST + np.floor(np.maximum(margin_db, 0) + 1e-9)) / _DB_PER_UNIT_OF_COST
    )
