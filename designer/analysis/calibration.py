"""Calibration: fitting the link budget to measured signal strengths."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from designer.analysis.result import AnalysisResult, DataTable
from designer.io.links.drive_test import extract_drive_test, has_signal_column
from designer.model.design import Design, Floats
from designer.model.errors import InputError
from designer.model.quantities import format_count
from designer.model.settings import LinkBudget
from designer.planning.radio_setup import set_link_budget
from designer.radio import PRESETS, compute_range
from designer.radio.fitting import MIN_EXPONENT, SignalSamples, fit_link_budget
from designer.radio.propagation.budget import compute_path_loss

FREE_SPACE_EXPONENT = 2.0
# The preset for a design that has no radio. The fitted exponent and the deviation do not depend on it.
_DEFAULT_PRESET = "802.15.4"
# A survey gets a warning if it has fewer pairs, if its longest links are not this many times its shortest,
# or if the standard error of the exponent is larger.
_MIN_PAIRS, _MIN_SPAN, _MAX_STANDARD_ERROR = 20, 3.0, 0.5


@dataclass(frozen=True, eq=False)
class CalibrationResult(AnalysisResult):
    """`survey` has the signals that were fitted. `standard_error` is that of the exponent."""

    topic = "calibration"

    initial: LinkBudget
    fitted: LinkBudget
    survey: SignalSamples
    standard_error: float

    def predict_rssi(self, budget: LinkBudget, metres: Floats) -> Floats:
        """Return the unobstructed RSSI in dBm, at the survey's median antenna heights."""
        antenna_heights = np.median(
            np.sort([self.survey.source_antenna_height, self.survey.target_antenna_height], axis=0), axis=1
        )
        return np.asarray(
            budget.transmit_dbm + budget.offset_db - compute_path_loss(budget, metres, *antenna_heights)
        )

    def compute_residuals(self, budget: LinkBudget) -> Floats:
        """Return each measurement minus the model's prediction, in dB."""
        return self.survey.compute_residuals(budget)

    def compute_rms_error(self, budget: LinkBudget) -> float:
        return self.survey.compute_rms_error(budget)

    @property
    def is_usable(self) -> bool:
        return self.fitted.path_loss_exponent >= MIN_EXPONENT

    def apply_to(self, design: Design) -> Design:
        """Return `design` with the fit. Measured explicit links are retained as its survey."""
        if not self.is_usable:
            raise InputError("the fit cannot be used, since the measured signal does not fall with distance")
        return set_link_budget(design, self.fitted)

    @property
    def summary(self) -> str:
        fitted = self.fitted
        reach = f" Links then reach {compute_range(fitted):,.0f} m." if self.is_usable else ""
        exponent = f"a path-loss exponent of {fitted.path_loss_exponent:.2f} and "
        if fitted.environment:
            reach = exponent = ""
        measured = format_count(
            len(self.survey.rssi), "reading" if self.design.drive_test else "measured direction"
        )
        return (
            f"{measured} give {exponent}an offset of {fitted.offset_db:+.1f} dB. The fit is off by "
            f"{self.compute_rms_error(fitted):.1f} dB, and the present model by "
            f"{self.compute_rms_error(self.initial):.1f} dB.{reach}"
        )

    @property
    def warnings(self) -> list[str]:
        exponent, messages = self.fitted.path_loss_exponent, []
        low, high = np.quantile(np.maximum(self.survey.metres, 1), [0.05, 0.95])
        pairs = len(
            {frozenset(endpoints) for endpoints in zip(self.survey.source, self.survey.target, strict=True)}
        )
        if self.design.link_budget is None:
            messages.append(
                f"The design has no link budget, so the offset is that of the {_DEFAULT_PRESET} preset."
            )
        if pairs < _MIN_PAIRS:
            messages.append(
                f"The survey is too small to trust: it has {format_count(pairs, 'pair')}, "
                f"and needs {_MIN_PAIRS}."
            )
        if (unused := len(self.design.drive_test or ()) - len(self.survey.rssi)) > 0:
            messages.append(
                f"Left out, as off the terrain or behind a blocking wall: {format_count(unused, 'reading')}."
            )
        if self.fitted.environment:
            return messages
        if high < _MIN_SPAN * low:
            messages.append(
                f"The survey is too narrow to trust: nearly all its links are {low:,.0f} to "
                f"{high:,.0f} m long. "
                "Measure much shorter and much longer ones."
            )
        elif self.standard_error > _MAX_STANDARD_ERROR:
            messages.append(
                f"The signals scatter so much that the exponent is uncertain by ±{self.standard_error:.1f}."
            )
        if not self.is_usable:
            messages.append("The measured signal does not fall with distance, so the fit cannot be used.")
        elif exponent < FREE_SPACE_EXPONENT:
            messages.append(
                f"The exponent is below the {FREE_SPACE_EXPONENT:g} of free space. A survey holds only the "
                "pairs that were "
                "heard, which flattens the fit, so no link may be longer than the longest measured."
            )
        return messages

    def to_dict(self) -> dict[str, Any]:
        return {
            "exponent": None if self.fitted.environment else self.fitted.path_loss_exponent,
            "offset": self.fitted.offset_db,
            "deviation": self.compute_rms_error(self.fitted),
            "pairs": len(self.survey.rssi),
            "deviation_before": self.compute_rms_error(self.initial),
            "longest_link": self.fitted.longest_link,
            "warnings": self.warnings,
        }

    def to_table(self, budget: LinkBudget | None = None) -> DataTable:
        """Return the measurements by descending residual under `budget` (default: the fit)."""
        survey, residuals = self.survey, self.compute_residuals(budget or self.fitted)
        values = (
            np.column_stack([survey.metres, survey.rssi, survey.rssi - residuals, residuals])
            .round(1)
            .tolist()
        )
        rows = [
            (survey.source[row], survey.target[row], *values[row])
            for row in np.argsort(-abs(residuals), kind="stable")
        ]
        return DataTable(("source", "target", "distance", "rssi", "model", "difference"), rows)


def fit_radio_model(design: Design) -> CalibrationResult:
    """Fit the link budget to the design's survey or explicit links, and to its drive test.

    A design with none of these may itself be a drive test whose readings were imported as sensors.
    """
    if design.measured is None and design.links is None and design.drive_test is None:
        design = replace(design, drive_test=extract_drive_test(design))
    initial = design.link_budget or PRESETS[_DEFAULT_PRESET]
    survey = SignalSamples.from_design(replace(design, link_budget=initial))
    fitted, standard_error = fit_link_budget(survey, initial)
    return CalibrationResult(design, initial, fitted, survey, standard_error)


def has_signals(design: Design) -> bool:
    """Return whether `design` has measurements for `fit_radio_model`."""
    if design.measured or design.drive_test:
        return True
    if design.links is not None:
        return not np.isnan(design.links.rssi).all()
    return has_signal_column(design.sensors)
