"""The margins from sensors to gateways, linked or not, for the traffic of a star."""

import numpy as np

from designer.model.design import Design, Floats, Indices
from designer.radio.devices import compute_model_range
from designer.radio.link_rule import compute_margin
from designer.radio.losses import compute_losses
from designer.radio.margins import compute_measured_margins
from designer.radio.overrides import LinkOverrides
from designer.radio.propagation.budget import get_max_link_length
from designer.radio.space import to_cartesian

# The margin in dB of a sensor to a gateway on its own row.
_OWN_MARGIN = 60.0


class UplinkRadio:
    def __init__(self, design: Design) -> None:
        self._design, self._overrides = design, LinkOverrides.from_design(design)
        self._points = to_cartesian(design, np.arange(len(design.sensors)))

    def compute_margins(self, rows: Indices, host: int, model: int) -> Floats:
        """Return the margins in dB from `rows` to the `model` on `host`. Measurements and edits override."""
        design, hosts = self._design, np.full(len(rows), host)
        assert design.link_budget is not None
        margins, unplaced = np.full(len(rows), -np.inf), design.sensors.unplaced
        placed = np.flatnonzero(~unplaced[rows] & ~unplaced[host] & (rows != host))
        metres = np.linalg.norm(self._points[rows[placed]] - self._points[host], axis=1)
        losses = compute_losses(design, hosts[placed], rows[placed], metres)
        modelled = compute_margin(losses, compute_model_range(design, design.models[model]).radio)
        # Beyond the longest measured link, a signal still interferes but gives no link.
        margins[placed] = np.where(
            metres > get_max_link_length(design.link_budget), modelled.clip(max=-1), modelled
        )
        if design.measured or design.link_edits:
            states = self._overrides.get_link_states(hosts, rows)
            measured = compute_measured_margins(design, rows, hosts)
            margins = np.where(np.isnan(measured), np.where(states == 1, margins.clip(0), margins), measured)
            margins[(states == 0) & ~(measured < 0)] = -np.inf
        margins[rows == host] = _OWN_MARGIN
        return np.asarray(np.fmax(margins, -np.inf), np.float32)
