"""The palette: kinds of sensor, a site and a jammer, to drag onto the canvas."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QCursor, QMouseEvent, QPixmap
from PySide6.QtWidgets import QHBoxLayout, QToolButton, QWidget

from designer.ui.canvas.canvas import Canvas
from designer.ui.drawing.layer import Shape
from designer.ui.drawing.paint import render_shape_pixmap
from designer.ui.state import actions
from designer.ui.state.scene import Point
from designer.ui.widgets.controls import create_column, create_expander, create_row, set_accessible_name

_ICON_SIZE = 20


class Palette(QWidget):
    """The buttons after the sink are collapsed until the user expands them or the design uses them."""

    dropped = Signal()

    def __init__(self, canvas: Canvas, add_jammer: Callable[[Point], object]) -> None:
        super().__init__()

        def bind_columns(**columns: Any) -> Callable[[Point], None]:
            return partial(actions.add_sensor, canvas.document, **columns)

        self.tiles = (
            _PaletteButton(canvas, "Sensor", "A sensor of importance 1", "dot", "sensor", bind_columns()),
            _PaletteButton(
                canvas, "Sink", "A sensor that collects the data", "diamond", "sink", bind_columns(sink=True)
            ),
            _PaletteButton(
                canvas, "Relay", "A sensor of no importance itself", "dot", "link", bind_columns(importance=0)
            ),
            _PaletteButton(
                canvas,
                "End device",
                "It passes nothing on",
                "triangle",
                "sensor",
                bind_columns(forwards=False),
            ),
            _PaletteButton(
                canvas,
                "Site",
                "A place where a gateway or a repeater could go",
                "house",
                "muted",
                bind_columns(is_site=True),
            ),
            _PaletteButton(
                canvas,
                "Jammer",
                "See what it would take out. It changes nothing in the design",
                "bolt",
                "jammer",
                add_jammer,
            ),
        )
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        for tile in self.tiles:
            tile.dropped.connect(self.dropped)
        advanced_tiles = QWidget()
        create_column(advanced_tiles, create_row(*self.tiles[2:], stretch=None), gap=4)
        self.more_button = create_expander(
            "More", "A relay, an end device, a site for a gateway, and a jammer", advanced_tiles
        )
        for part in (*self.tiles[:2], advanced_tiles, self.more_button):
            layout.addWidget(part)
        self._document = canvas.document
        self._document.opened.connect(self._update_expansion)

    def _update_expansion(self) -> None:
        design = self._document.design
        has_end_devices = not design.sensors.forwards.all()
        has_jammer = design.requirement.rules.jammer is not None
        self.more_button.setChecked(design.has_equipment or has_end_devices or has_jammer)

    def update_icons(self) -> None:
        for tile in self.tiles:
            tile.setIcon(tile.render_icon())


class _PaletteButton(QToolButton):
    """Dragging adds an item at the drop position. A click or Space adds one at the centre of the view."""

    dropped = Signal()

    def __init__(
        self,
        canvas: Canvas,
        name: str,
        tooltip: str,
        shape: Shape,
        colour: str,
        add: Callable[[Point], object],
    ) -> None:
        super().__init__()
        self.setText(name)
        set_accessible_name(self, f"Add {name.lower()}", f"{tooltip}. Drag it onto the canvas.")
        self._canvas, self._shape, self._colour, self._add = canvas, shape, colour, add
        self.setProperty("role", "tile")
        self.setIconSize(QSize(_ICON_SIZE, _ICON_SIZE))
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.setCursor(Qt.CursorShape.OpenHandCursor)
        self.clicked.connect(self._add_at_centre)

    def render_icon(self) -> QPixmap:
        view, ratio = self._canvas.view, self.devicePixelRatio()
        colour, radius = getattr(view.theme, self._colour), 8 if self._shape in ("diamond", "bolt") else 6
        pixmap = render_shape_pixmap(view, self._shape, colour, radius, round(_ICON_SIZE * ratio), ratio)
        pixmap.setDevicePixelRatio(ratio)
        return pixmap

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.setCursor(QCursor(self.render_icon()))
        super().mousePressEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.setCursor(Qt.CursorShape.OpenHandCursor)
        pixel = self._canvas.mapFromGlobal(event.globalPosition())
        if event.button() == Qt.MouseButton.LeftButton and self._canvas.rect().contains(pixel.toPoint()):
            self._add(self._canvas.create_pointer(pixel).snapped)
            self._canvas.setFocus()
            self.dropped.emit()
        super().mouseReleaseEvent(event)

    def _add_at_centre(self) -> None:
        self._add(self._canvas.find_free_position())
