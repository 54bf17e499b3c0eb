"""Fitting the link budget to measured signal strengths, by least squares."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from designer.model.design import NO_DEVICE, Design, DriveTest, Floats, Indices, Links, Objects, Sensors
from designer.model.errors import InputError
from designer.model.settings import LinkBudget
from designer.model.tables import ANTENNA_COLUMNS
from designer.radio.losses import compute_losses
from designer.radio.propagation.budget import compute_path_loss
from designer.radio.propagation.terrain import check_terrain
from designer.radio.space import get_antenna_heights

# With a lower exponent than this, the signal hardly falls with distance.
MIN_EXPONENT = 0.1


class SignalSamples(NamedTuple):
    """The measured signals. `obstacles` is the sum of the loss terms, less the device gains, in dB."""

    source: Objects
    target: Objects
    rssi: Floats
    metres: Floats
    obstacles: Floats
    source_antenna_height: Floats
    target_antenna_height: Floats

    @classmethod
    def from_design(cls, design: Design) -> Self:
        """Collect the design's measurements (or else its explicit links) and its drive test.

        Requires a link budget.
        """
        assert design.link_budget is not None
        # The terrain's loss depends on whether the budget is calibrated, and the fitted one will be.
        design = replace(design, link_budget=replace(design.link_budget, longest_link=np.inf))
        parts = []
        measurements = design.measured or design.links
        if measurements is not None and not np.isnan(measurements.rssi).all():
            parts.append(_build_link_samples(design, measurements))
        if design.drive_test:
            parts.append(_build_drive_test_samples(design, design.drive_test))
        if not parts:
            raise InputError(
                "there are no measured signal strengths to fit; the measurements need a column rssi"
            )
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        # The loss is not finite across a blocking wall, or outside the terrain.
        keep = np.isfinite(cls(*columns).obstacles)
        return cls(*(column[keep] for column in columns))

    def compute_residuals(self, budget: LinkBudget) -> Floats:
        """Return the measured minus the modelled signal, in dB."""
        loss = (
            compute_path_loss(budget, self.metres, self.source_antenna_height, self.target_antenna_height)
            + self.obstacles
        )
        return np.asarray(self.rssi - (budget.transmit_dbm + budget.offset_db - loss))

    def compute_rms_error(self, budget: LinkBudget) -> float:
        return float(np.sqrt(np.mean(self.compute_residuals(budget) ** 2)))


def _build_link_samples(design: Design, measurements: Links) -> SignalSamples:
    endpoints = design.sensors.find_endpoints(measurements)
    usable = ~np.isnan(measurements.rssi) & ~design.sensors.unplaced[endpoints].any(axis=0)
    first, second = endpoints[:, usable]
    check_terrain(design, np.union1d(first, second))
    gains = _get_device_gains(design)
    return _build_samples(design, first, second, measurements.rssi[usable], gains[first] + gains[second])


def _build_drive_test_samples(design: Design, drive_test: DriveTest) -> SignalSamples:
    """Return the samples of `drive_test`.

    Each reading is at the design's antenna height, and is named by its number.
    """
    size, rows = (
        len(drive_test),
        np.array([design.sensors.row_by_id.get(name, -1) for name in drive_test.gateway]),
    )
    sensor_height = np.append(design.sensors.antenna_height, np.nan)[rows]
    # The last row has the defaults, for the readings and for a gateway that is not in the design.
    templates = design.sensors.concatenate(Sensors.from_columns(id=[""]))
    antennas = templates.take(np.append(np.full(size, -1), rows))
    endpoints = Sensors.from_columns(
        **{name: getattr(antennas, name) for name in ANTENNA_COLUMNS},
        id=[*(f"reading {number + 1}" for number in range(size)), *drive_test.gateway],
        x=np.append(drive_test.x, drive_test.gateway_x),
        y=np.append(drive_test.y, drive_test.gateway_y),
        antenna_height=np.append(
            np.full(size, np.nan), np.where(np.isnan(sensor_height), drive_test.gateway_height, sensor_height)
        ),
    )
    indices, gains = np.arange(size), np.append(_get_device_gains(design), 0)[rows]
    return _build_samples(replace(design, sensors=endpoints), indices, size + indices, drive_test.rssi, gains)


def _get_device_gains(design: Design) -> Floats:
    model = design.roles.model
    return np.where(model == NO_DEVICE, 0.0, np.array([item.gain or 0 for item in design.models])[model])


def _build_samples(
    design: Design, first: Indices, second: Indices, rssi: Floats, gains: Floats
) -> SignalSamples:
    losses, ids = compute_losses(design, first, second), design.sensors.id
    antenna_heights = get_antenna_heights(design, first), get_antenna_heights(design, second)
    return SignalSamples(
        ids[first], ids[second], rssi, losses.metres, losses.excess - gains, *antenna_heights
    )


def fit_link_budget(samples: SignalSamples, initial_budget: LinkBudget) -> tuple[LinkBudget, float]:
    """Return the fitted budget and the standard error of its exponent.

    With an environment, only the offset is fitted.
    """
    log_distance, size = 10 * np.log10(np.maximum(samples.metres, 1)), len(samples.rssi)
    if initial_budget.environment and size:
        fitted = replace(
            initial_budget,
            offset_db=initial_budget.offset_db + float(samples.compute_residuals(initial_budget).mean()),
        )
        standard_error = 0.0
    elif size < 2 or np.ptp(log_distance) < 1e-6:
        raise InputError(
            "a fit needs signals measured at two different distances, between sensors with positions"
        )
    else:
        gain = (
            samples.rssi
            + samples.obstacles
            - initial_budget.transmit_dbm
            + float(compute_path_loss(initial_budget, 1))
        )
        slope, offset = np.polyfit(log_distance, gain, 1).tolist()
        variance = np.sum((gain - offset - slope * log_distance) ** 2) / max(1, size - 2)
        standard_error = float(np.sqrt(variance / np.sum((log_distance - log_distance.mean()) ** 2)))
        fitted = replace(initial_budget, path_loss_exponent=-slope, offset_db=offset)
    return replace(
        fitted, longest_link=float(samples.metres.max()), fading_db=samples.compute_rms_error(fitted)
    ), standard_error


def refit_link_budget(design: Design) -> LinkBudget | None:
    """Refit a calibrated budget. Return None if it is uncalibrated, or its measurements allow no fit."""
    budget = design.link_budget
    if budget is None or budget.longest_link is None:
        return None
    try:
        fitted = fit_link_budget(SignalSamples.from_design(design), budget)[0]
    except InputError:
        return None
    return (
        replace(fitted, longest_link=budget.longest_link)
        if fitted.path_loss_exponent >= MIN_EXPONENT
        else None
    )
