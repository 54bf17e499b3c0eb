"""The horizontal pattern of a sector antenna: a parabola in dB, with a floor."""

import numpy as np

from designer.model.design import Design, Floats, Indices
from solver.geometry.surface import get_surface

# With this coefficient, the loss is 3 dB at half the beamwidth off the azimuth.
_PARABOLA_DB = 12.0
_FRONT_TO_BACK_DB = 25.0


def compute_pattern_loss(design: Design, rows: Indices, targets: Indices) -> Floats:
    """Return the loss in dB of the antenna at each of `rows` towards its row of `targets`.

    It is 0 without a beam, and for a target at the same x and y, which has no bearing.
    """
    sensors, loss = design.sensors, np.zeros(len(rows))
    directional = np.flatnonzero(sensors.has_beam[rows])
    if not len(directional):
        return loss
    rows, targets = rows[directional], targets[directional]
    origins, points = (np.column_stack([sensors.x[index], sensors.y[index]]) for index in (rows, targets))
    east, north = get_surface(design.geographic).compute_offsets(origins, points).T
    angle = (np.degrees(np.arctan2(east, north)) - sensors.azimuth[rows] + 180) % 360 - 180
    with np.errstate(over="ignore"):
        pattern = np.minimum(_PARABOLA_DB * (angle / sensors.beamwidth[rows]) ** 2, _FRONT_TO_BACK_DB)
    loss[directional] = np.where((east == 0) & (north == 0), 0, pattern)
    return loss
