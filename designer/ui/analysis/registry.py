"""The analysis views in the order of their shortcuts, and their groups in the menu."""

from typing import Any

from designer.ui.analysis.budget import BudgetView, FrontierView
from designer.ui.analysis.comparison import ComparisonView
from designer.ui.analysis.exposure import ExposureView
from designer.ui.analysis.game import RoutingGameView, TreeGameView
from designer.ui.analysis.hardening import HardeningView
from designer.ui.analysis.placement import PlacementView
from designer.ui.analysis.reliability import ReliabilityView
from designer.ui.analysis.serving import RepeaterView, ServedBudgetView, ServedFrontierView
from designer.ui.analysis.traffic import TrafficView
from designer.ui.analysis.view import AnalysisView

ANALYSIS_VIEWS: tuple[type[AnalysisView[Any]], ...] = (
    PlacementView,
    BudgetView,
    FrontierView,
    HardeningView,
    ExposureView,
    RoutingGameView,
    TreeGameView,
    ComparisonView,
    RepeaterView,
    ServedFrontierView,
    ServedBudgetView,
    ReliabilityView,
    TrafficView,
)

# Planning analyses come first, then those that study the model.
MENU_GROUPS: tuple[tuple[type[AnalysisView[Any]], ...], ...] = (
    (ServedFrontierView, ServedBudgetView, RepeaterView, PlacementView, ReliabilityView, TrafficView),
    (BudgetView, FrontierView, ExposureView),
)
# These are in a submenu, and the picker lists them only on request.
ADVANCED_VIEWS: tuple[type[AnalysisView[Any]], ...] = (
    HardeningView,
    RoutingGameView,
    TreeGameView,
    ComparisonView,
)
