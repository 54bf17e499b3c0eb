"""The tool bar, which also lists the tools in the Edit menu."""

from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QActionGroup, QResizeEvent
from PySide6.QtWidgets import QMenu, QSizePolicy, QToolBar, QToolButton, QWidget

from designer.model.design import Design
from designer.ui.canvas.canvas import Canvas
from designer.ui.canvas.tool import Tool
from designer.ui.widgets.controls import create_action
from designer.ui.widgets.style import create_icon

type Predicate = Callable[[Design], bool]


def has_sensors(design: Design) -> bool:
    return len(design.sensors) > 0


def has_content(design: Design) -> bool:
    return bool(has_sensors(design) or design.pictures or design.walls or design.terrain)


class ToolBar(QToolBar):
    """A button is visible while its predicate holds or its action is checked. Shortcuts work regardless."""

    def __init__(self, canvas: Canvas, commands: Mapping[str, QAction], menu: QMenu, last: QWidget) -> None:
        super().__init__("Tools", movable=False, iconSize=QSize(18, 18))
        self.setObjectName("Tools")
        self._canvas, self._menu = canvas, menu
        self.tools: dict[Tool, QAction] = {}
        self._tool_buttons: list[QToolButton] = []
        # Each button's command, the tool bar's action that holds the button, and its predicate.
        self._entries: list[tuple[QAction, QAction, Predicate | None]] = []
        self._group = QActionGroup(self)
        self.toggleViewAction().setVisible(False)
        for names in (("open", "save"), ("undo", "redo")):
            for name in names:
                self._add_button(commands[name])
            self.addSeparator()
        self._tools_end = self.addSeparator()
        for name in ("fit", "bulk", "snap"):
            self._add_button(commands[name], has_content)
        gap = QWidget()
        gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.addWidget(gap)
        self._last_action = self.addWidget(last)
        canvas.document.changed.connect(self._update_visibility)
        canvas.tool_changed.connect(self._on_tool_changed)

    def add_tool(self, tool: Tool, predicate: Predicate | None = None) -> None:
        tool_action = self.tools[tool] = create_action(
            self, tool.name, partial(self._activate_tool, tool), tool.key
        )
        tool_action.setCheckable(True)
        tool_action.setProperty("drawing", tool.icon)
        self._menu.addAction(self._group.addAction(tool_action))
        self._tool_buttons.append(self._add_button(tool_action, predicate, self._tools_end))
        self._update_visibility()

    def _update_visibility(self) -> None:
        design = self._canvas.document.committed
        changed = False
        for command, holder, predicate in self._entries:
            is_visible = predicate is None or predicate(design) or command.isChecked()
            changed |= is_visible != holder.isVisible()
            holder.setVisible(is_visible)
        self._last_action.setVisible(has_sensors(design))
        self._tools_end.setVisible(has_content(design))
        if changed:
            self._fit_labels()

    def resizeEvent(self, event: QResizeEvent) -> None:
        if event.size().width() != event.oldSize().width():
            self._fit_labels()
        super().resizeEvent(event)

    def _fit_labels(self) -> None:
        """Show the tools' names only while they fit, so that nothing is pushed off the bar."""
        self._set_button_style(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        if self.sizeHint().width() > self.width():
            self._set_button_style(Qt.ToolButtonStyle.ToolButtonIconOnly)

    def _set_button_style(self, style: Qt.ToolButtonStyle) -> None:
        for button in self._tool_buttons:
            button.setToolButtonStyle(style)

    def update_icons(self) -> None:
        for command, _, _ in self._entries:
            if path := command.property("drawing"):
                command.setIcon(create_icon(path))

    def _add_button(
        self, command: QAction, predicate: Predicate | None = None, before: QAction | None = None
    ) -> QToolButton:
        command.setIconVisibleInMenu(False)
        command.setToolTip(f"{command.iconText()} ({command.shortcut().toString()})")
        # Hiding `command` itself would also remove its menu entry and its shortcut.
        button = QToolButton(autoRaise=True)
        button.setIconSize(self.iconSize())
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        button.setDefaultAction(command)
        holder = self.addWidget(button) if before is None else self.insertWidget(before, button)
        self._entries.append((command, holder, predicate))
        command.toggled.connect(self._update_visibility)
        button.setAccessibleName(command.iconText())
        return button

    def _activate_tool(self, tool: Tool) -> None:
        self._canvas.set_tool(tool)
        self._canvas.setFocus()

    def _on_tool_changed(self) -> None:
        for tool, tool_action in self.tools.items():
            tool_action.setChecked(tool is self._canvas.tool)
