"""The common style of plots."""

import pyqtgraph as pg

from designer.ui.widgets.theme import get_current_theme


def create_static_plot() -> pg.PlotWidget:
    """Create a plot that cannot be panned or zoomed."""
    plot = pg.PlotWidget(enableMenu=False)
    plot.setMouseEnabled(False, False)
    plot.hideButtons()
    return plot


def apply_plot_theme(plot: pg.PlotWidget, bottom: str, left: str) -> None:
    theme = get_current_theme()
    plot.setBackground(theme.background)
    for side, title in (("bottom", bottom), ("left", left)):
        axis = plot.getAxis(side)
        axis.setPen(theme.border)
        axis.setTextPen(theme.muted)
        # With no range for prefixes, the values are never scaled. `enableAutoSIPrefix(False)` would instead
        # keep whichever scale the axis has at that moment.
        axis.setLabel(title, siPrefixEnableRanges=(), color=theme.muted)
