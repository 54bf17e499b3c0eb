"""The docks beside and below the canvas, and their saved layout."""

from PySide6.QtCore import QObject, Qt
from PySide6.QtWidgets import QDockWidget, QMainWindow, QMenu, QTabWidget, QWidget

from designer.ui.widgets.controls import create_action, create_link_button
from designer.ui.widgets.preferences import Preferences

Area = Qt.DockWidgetArea
# Raise this when the panels change, so that a layout stored for the old ones is ignored.
_LAYOUT_VERSION = 2
_PANEL_WIDTH = 316
# This is Qt's QWIDGETSIZE_MAX.
_NO_LIMIT = 2**24 - 1


class Docks(QObject):
    """The tabs start collapsed to their titles, which leaves the space to the canvas."""

    def __init__(self, window: QMainWindow, right: QWidget, tabs: QTabWidget) -> None:
        super().__init__(window)
        self._window, self._tabs = window, tabs
        # Wide enough for its longest row of buttons and a scroll bar, whatever the font.
        self._width = max(_PANEL_WIDTH, window.fontMetrics().horizontalAdvance("Compute robustness") * 2 + 70)
        window.setCorner(Qt.Corner.BottomRightCorner, Area.RightDockWidgetArea)
        right.setMinimumWidth(self._width)
        self.bottom = self._create_dock("Tables and plots", Area.BottomDockWidgetArea, tabs)
        self.bottom.toggleViewAction().setVisible(False)
        self.right = self._create_dock("Plan panel", Area.RightDockWidgetArea, right)
        self.right.toggleViewAction().setShortcut("F9")
        self.expand_action = create_action(self, "&Tables and plots", lambda: None, "F8")
        self.expand_action.setCheckable(True)
        self.expand_action.toggled.connect(self._set_expanded)
        self.expand_button = create_link_button("", "Fold or unfold the tables (F8)")
        self.expand_button.setAccessibleName("Tables and plots")
        self.expand_button.clicked.connect(self.expand_action.toggle)
        tabs.tabBarClicked.connect(self._on_tab_clicked)

    def fill_menu(self, menu: QMenu) -> None:
        menu.addActions(
            [
                self.expand_action,
                self.right.toggleViewAction(),
                create_action(menu, "&Reset layout", self.reset_layout),
            ]
        )

    def reset_layout(self) -> None:
        self.right.show()
        self._window.resizeDocks([self.right], [self._width], Qt.Orientation.Horizontal)
        self.expand_action.setChecked(False)

    def restore_layout(self, settings: Preferences) -> None:
        window = self._window
        if not window.restoreGeometry(settings.get_bytes("geometry")):
            available = window.screen().availableGeometry()
            window.resize(min(1500, available.width()), min(920, available.height() - 30))
        self.expand_action.setChecked(settings.get_flag("tables", False))
        self._set_expanded(self.expand_action.isChecked())
        if not window.restoreState(settings.get_bytes("layout"), _LAYOUT_VERSION):
            self.reset_layout()

    def save_layout(self, settings: Preferences) -> None:
        settings.setValue("geometry", self._window.saveGeometry())
        settings.setValue("layout", self._window.saveState(_LAYOUT_VERSION))
        settings.setValue("tables", self.expand_action.isChecked())

    def _on_tab_clicked(self, index: int) -> None:
        self.expand_action.setChecked(
            not self.expand_action.isChecked() or index != self._tabs.currentIndex()
        )

    def _set_expanded(self, expanded: bool) -> None:
        tabs, titles = self._tabs, self._tabs.tabBar().sizeHint().height()
        tabs.currentWidget().parentWidget().setVisible(expanded)  # type: ignore[union-attr]
        tabs.setMinimumHeight(titles + 100 if expanded else titles)
        tabs.setMaximumHeight(_NO_LIMIT if expanded else titles)
        tabs.tabBar().setStyleSheet(
            "" if expanded else "QTabBar::tab:selected { border-color: transparent; }"
        )
        self.expand_button.setText("▾" if expanded else "▴")
        if expanded:
            height = max(190, self._window.height() // 4)
            self._window.resizeDocks([self.bottom], [height], Qt.Orientation.Vertical)

    def _create_dock(self, title: str, area: Area, content: QWidget) -> QDockWidget:
        dock = QDockWidget(title, self._window)
        dock.setObjectName(title)
        dock.setFeatures(QDockWidget.DockWidgetFeature.DockWidgetClosable)
        dock.setTitleBarWidget(QWidget(dock))
        dock.setWidget(content)
        self._window.addDockWidget(area, dock)
        return dock
