"""The commands of the Edit menu, and the context menus."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from PySide6.QtCore import QMimeData, QObject, QPoint, QPointF
from PySide6.QtGui import QAction, QCursor, QGuiApplication
from PySide6.QtWidgets import QMenu, QTableView

from designer.geo.projection import Projection
from designer.io import project
from designer.io.tabular.clipboard import format_clipboard_text
from designer.model import edits
from designer.model.design import NO_DEVICE, Design
from designer.model.equipment import without_sites
from designer.model.errors import InputError
from designer.model.floors import move_to_floor
from designer.model.quantities import format_count
from designer.ui.canvas.canvas import Canvas
from designer.ui.canvas.viewport import Pointer
from designer.ui.importing.importer import Importer
from designer.ui.state import actions
from designer.ui.state.scene import Point
from designer.ui.widgets.controls import create_action, create_context_menu, escape_mnemonics
from designer.ui.widgets.dialogs import Dialogs

_MIME_TYPE = "application/x-sinkplan"


class EditController(QObject):
    def __init__(
        self, canvas: Canvas, importer: Importer, commands: Mapping[str, QAction], dialogs: Dialogs
    ) -> None:
        super().__init__(canvas)
        self._canvas, self._document, self._importer = canvas, canvas.document, importer
        self._commands, self._dialogs = commands, dialogs

    def undo(self) -> None:
        self._canvas.tool.cancel()
        self._document.undo_stack.undo()

    def redo(self) -> None:
        self._canvas.tool.cancel()
        self._document.undo_stack.redo()

    def select_all(self) -> None:
        self._canvas.tool.cancel()
        self._document.select(np.flatnonzero(self._document.design.sensors.floor == self._document.floor))

    def add_sensor(self) -> None:
        self._canvas.tool.cancel()
        actions.add_sensor(self._document, self._canvas.find_free_position())

    def toggle_sinks(self) -> None:
        if len(self._document.selection):
            actions.toggle_sinks(self._document, self._document.selection)

    def toggle_enabled(self) -> None:
        if len(self._document.selection):
            actions.toggle_enabled(self._document, self._document.selection)

    def toggle_link(self) -> None:
        if link := self._get_selected_link():
            actions.toggle_link(self._document, *link)
        else:
            self._dialogs.show_status("Select a link, or the two sensors to link.")

    def clear_sinks(self) -> None:
        design = self._document.committed
        all_rows = np.arange(len(design.sensors))
        cleared = edits.set_sensors(design, all_rows, sink=False, planned_model=None, left_out=False)
        self._document.edit("Remove all sinks", cleared)

    def remove_empty_sites(self) -> None:
        design = self._document.committed
        self._document.edit("Remove the empty sites", without_sites(design, design.roles.model == NO_DEVICE))

    def delete(self) -> None:
        if self._canvas.tool.delete_selection():
            return
        self._canvas.tool.cancel()
        document, rows, link = self._document, self._document.selection, self._document.selected_link
        if len(rows):
            document.edit(
                f"Delete {document.committed.format_row_count(rows)}",
                edits.delete_sensors(document.committed, rows),
            )
        elif link and document.scene.find_link(*link) is not None:
            actions.toggle_link(document, *link)

    def copy(self) -> None:
        """Copy for Sinkplan, and as cells for a spreadsheet."""
        if len(self._document.selection):
            part, content = (
                edits.extract_subdesign(self._document.committed, self._document.selection),
                QMimeData(),
            )
            content.setData(_MIME_TYPE, project.serialize(part))
            content.setText(format_clipboard_text(part))
            QGuiApplication.clipboard().setMimeData(content)

    def cut(self) -> None:
        if len(self._document.selection):
            self.copy()
            self.delete()

    def paste(self, at: Point | None = None) -> None:
        self._canvas.tool.cancel()
        content = QGuiApplication.clipboard().mimeData()
        try:
            if content is not None and content.hasFormat(_MIME_TYPE):
                self._paste_sensors(
                    project.deserialize(bytes(content.data(_MIME_TYPE).data()), "the clipboard"), at
                )
            elif content is not None and content.text().strip():
                self._importer.paste_rows(content.text())
        except InputError as error:
            self._dialogs.show_error(error, "Cannot paste")

    def _paste_sensors(self, part: Design, at: Point | None) -> None:
        """Paste `part` centred on `at`, else on the pointer, else at a free position."""
        document, canvas = self._document, self._canvas
        if at is None:
            pixel = canvas.mapFromGlobal(QCursor.pos())
            free = canvas.underMouse() and canvas.find_sensor_at(QPointF(pixel)) is None
            at = canvas.create_pointer(QPointF(pixel)).snapped if free else canvas.find_free_position()
        points = np.column_stack(Projection.from_design(part).to_plane(part.sensors.x, part.sensors.y))
        points += np.subtract(at, canvas.snap(tuple((points.min(axis=0) + points.max(axis=0)) / 2)))
        part = edits.move_sensors(part, np.arange(len(points)), *document.to_design(points))
        part = move_to_floor(part, document.floor)
        first = len(document.points)
        document.edit(
            f"Paste {format_count(len(points), 'sensor')}", edits.paste_subdesign(document.committed, part)
        )
        document.select(first + np.arange(len(points)))

    def fill_canvas_menu(self, menu: QMenu, pointer: Pointer) -> None:
        document, row = self._document, self._canvas.find_sensor_at(pointer.screen)
        if row is None:
            document.select(link=self._canvas.find_link_at(pointer.screen))
        elif row not in document.selection:
            document.select([row])
        self._add_selection_actions(menu)
        if row is None:
            add = partial(actions.add_sensor, document, pointer.snapped)
            menu.addAction(create_action(menu, "Add sensor here", add))
            menu.addAction(create_action(menu, "Add sink here", partial(add, sink=True)))
            menu.addAction(create_action(menu, "Add site here", partial(add, is_site=True)))
            if catalogue := document.design.catalogue:
                devices = menu.addMenu("Add device here")
                for model in catalogue:
                    put = partial(add, is_site=True, planned_model=model.name)
                    devices.addAction(create_action(devices, escape_mnemonics(model.name), put))
            menu.addAction(create_action(menu, "Paste here", partial(self.paste, pointer.snapped)))
            menu.addSeparator()
            menu.addActions([self._commands[name] for name in ("select_all", "fit")])

    def show_table_menu(self, table: QTableView, at: QPoint) -> None:
        document = self._document
        if len(document.selection):
            menu = create_context_menu(table)
            menu.addAction(create_action(menu, "Show on canvas", self._canvas.zoom_to_selection))
            self._add_selection_actions(menu)
            menu.popup(table.viewport().mapToGlobal(at))

    def _add_selection_actions(self, menu: QMenu) -> None:
        sensors, rows = self._document.design.sensors, self._document.selection
        if len(rows) and self._document.design.catalogue:
            self._add_model_actions(menu)
        elif len(rows):
            menu.addAction(
                create_action(
                    menu, "Remove sink" if sensors.sink[rows].all() else "Make sink", self.toggle_sinks
                )
            )
        if len(rows):
            menu.addAction(
                create_action(
                    menu, "Disable" if sensors.enabled[rows].any() else "Enable", self.toggle_enabled
                )
            )
        if link := self._get_selected_link():
            menu.addAction(
                create_action(menu, actions.get_link_toggle(self._document, *link)[0], self.toggle_link)
            )
        menu.addSeparator()
        if len(rows):
            menu.addActions([self._commands[name] for name in ("cut", "copy", "delete")])

    def _add_model_actions(self, menu: QMenu) -> None:
        design, rows = self._document.design, self._document.selection
        if design.roles.installed[rows].all():
            return
        put = partial(actions.set_device, self._document, rows)
        for model in design.catalogue:
            menu.addAction(
                create_action(menu, escape_mnemonics(f"Put {model.name} here"), partial(put, model.name))
            )
        if (design.roles.model[rows] != NO_DEVICE).any():
            menu.addAction(create_action(menu, "Remove device", partial(put, None)))
        menu.addSeparator()

    def _get_selected_link(self) -> tuple[str, str] | None:
        ids = self._document.design.sensors.id[self._document.selection]
        return (ids[0], ids[1]) if len(ids) == 2 else self._document.selected_link
