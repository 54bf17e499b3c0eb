"""The catalogue as an editable table."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QEvent, QModelIndex, QObject, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QGridLayout, QHBoxLayout, QHeaderView, QPushButton, QTableView, QWidget

from designer.io.equipment import read_catalogue
from designer.model import equipment, parsing
from designer.model.catalogue import GENERIC_MODELS, DeviceModel
from designer.model.edits import generate_unique_names
from designer.model.errors import InputError
from designer.model.quantities import format_count
from designer.ui.panels.sensor_table.model import Index, Role
from designer.ui.panels.sensor_table.table import CellEditorDelegate
from designer.ui.state.document import Document
from designer.ui.state.worker import Worker
from designer.ui.widgets.controls import (
    configure_table,
    create_column,
    create_label,
    format_error,
    set_accessible_name,
    set_role,
)
from designer.ui.widgets.dialogs import Dialogs
from solver.fields import Choice, Flag, Number, get_declared_fields

_FIELDS = tuple(get_declared_fields(DeviceModel).values())
_ROOT = QModelIndex()
_HINT = "Double-click a cell to change it. With neither a range nor a gain, a model has the design's radio."
_EMPTY_HINT = "With no models, a gateway has the design's radio, and costs its sink cost. Add or load some."
_FILE_TYPES = {"Tables and projects": (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".json", ".sinkplan")}


class CatalogueTab(QWidget):
    def __init__(self, document: Document, reader: Worker, dialogs: Dialogs) -> None:
        super().__init__()
        self._document, self._reader, self._dialogs = document, reader, dialogs
        self.models, self.table, self.hint = (
            _CatalogueModel(document, self),
            QTableView(showGrid=False),
            create_label(role="hint"),
        )
        configure_table(self.table, "Catalogue", padding=7)
        self.table.setModel(self.models)
        self.table.setItemDelegate(CellEditorDelegate(_get_choices, self))
        self.table.setAlternatingRowColors(True)
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.table.installEventFilter(self)
        self.add_button, self.remove_button = QPushButton("Add a model"), QPushButton("Remove")
        self.load_button = set_accessible_name(
            QPushButton("Load…"), "Load a catalogue", "A table with a name and a price for each model"
        )
        self.generic_button = set_accessible_name(
            QPushButton("Generic models"), "Generic models", "Add a few models to start from"
        )
        self._build_layout()
        self.add_button.clicked.connect(self._add_model)
        self.remove_button.clicked.connect(self._remove_models)
        self.load_button.clicked.connect(self._choose_file)
        self.generic_button.clicked.connect(self._add_generic)
        self.models.rejected.connect(self._show_error)
        self.table.selectionModel().selectionChanged.connect(self._update_widgets)
        document.changed.connect(self._update_widgets)
        self._update_widgets()

    def _build_layout(self) -> None:
        buttons, root_layout = QGridLayout(), QHBoxLayout(self)
        for index, button in enumerate(
            (self.add_button, self.remove_button, self.load_button, self.generic_button)
        ):
            buttons.addWidget(button, *divmod(index, 2))
        buttons.setRowStretch(2, 1)
        create_column(left := QWidget(), self.table, self.hint, gap=2)
        root_layout.setContentsMargins(6, 6, 6, 4)
        root_layout.addWidget(left, 1)
        root_layout.addLayout(buttons)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Make Delete remove the selected models instead of the selected sensors."""
        if not (isinstance(event, QKeyEvent) and event.matches(QKeySequence.StandardKey.Delete)):
            return False
        if event.type() == QEvent.Type.KeyPress:
            self._remove_models()
        event.accept()
        return True

    def load_file(self, path: Path) -> None:
        self._reader.submit(
            lambda _: read_catalogue(path),
            partial(self._on_loaded, path),
            on_error=self._dialogs.create_error_handler("Cannot load the catalogue"),
        )

    def _choose_file(self) -> None:
        if path := self._dialogs.prompt_open_path("Load a catalogue", _FILE_TYPES):
            self.load_file(path)

    def _on_loaded(self, path: Path, loaded: tuple[tuple[DeviceModel, ...], list[str]]) -> None:
        models, warnings = loaded
        self._set_catalogue("Load catalogue", models)
        self.hint.setText(" ".join([f"{format_count(len(models), 'model')} from {path.name}.", *warnings]))

    def _add_model(self) -> None:
        catalogue = self._document.committed.catalogue
        [name] = generate_unique_names("Model ", 1, {model.name for model in catalogue}, len(catalogue) + 1)
        self._set_catalogue("Add model", (*catalogue, DeviceModel(name, 100)))
        self.table.setCurrentIndex(last := self.models.index(self.models.rowCount() - 1, 0))
        self.table.edit(last)

    def _add_generic(self) -> None:
        self._set_catalogue(
            "Add generic models", (*self._document.committed.catalogue, *self._get_missing_generic_models())
        )

    def _get_missing_generic_models(self) -> list[DeviceModel]:
        return [
            model for model in GENERIC_MODELS if self._document.committed.find_model_index(model.name) is None
        ]

    def _remove_models(self) -> None:
        design = self._document.committed
        selected_rows = {index.row() for index in self.table.selectionModel().selectedRows()}
        in_use = selected_rows.intersection(design.roles.model[design.roles.installed].tolist())
        if in_use:
            self._show_error(
                InputError(f"{design.catalogue[min(in_use)].name} is installed somewhere, so it must stay")
            )
        else:
            self._set_catalogue(
                "Remove model",
                tuple(model for row, model in enumerate(design.catalogue) if row not in selected_rows),
            )

    def _set_catalogue(self, undo_label: str, models: tuple[DeviceModel, ...]) -> None:
        try:
            self._document.edit(undo_label, equipment.with_catalogue(self._document.committed, models))
        except InputError as error:
            self._show_error(error)

    def _show_error(self, error: InputError) -> None:
        self.hint.setText(format_error(error))
        set_role(self.hint, "error")

    def _update_widgets(self) -> None:
        if self._document.previewing:
            return
        self.hint.setText(_HINT if self._document.committed.catalogue else _EMPTY_HINT)
        set_role(self.hint, "hint")
        self.remove_button.setEnabled(self.table.selectionModel().hasSelection())
        self.generic_button.setEnabled(bool(self._get_missing_generic_models()))


def _get_choices(column: int) -> list[str]:
    kind = _FIELDS[column].kind
    return list(kind.titles) if isinstance(kind, Choice) else []


class _CatalogueModel(QAbstractTableModel):
    rejected = Signal(object)

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self._document, self._catalogue = document, document.design.catalogue
        document.changed.connect(self._on_design_changed)

    def _on_design_changed(self) -> None:
        catalogue = self._document.design.catalogue
        if len(catalogue) != len(self._catalogue):
            self.beginResetModel()
            self._catalogue = catalogue
            self.endResetModel()
        elif catalogue != self._catalogue:
            self._catalogue = catalogue
            self.dataChanged.emit(self.index(0, 0), self.index(len(catalogue) - 1, len(_FIELDS) - 1))

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self._catalogue)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(_FIELDS)

    def flags(self, index: Index) -> Qt.ItemFlag:
        is_flag = isinstance(_FIELDS[index.column()].kind, Flag)
        return super().flags(index) | (
            Qt.ItemFlag.ItemIsUserCheckable if is_flag else Qt.ItemFlag.ItemIsEditable
        )

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal:
            return None
        field = _FIELDS[section]
        value_by_role: dict[int, Any] = {
            Role.DisplayRole: field.title,
            Role.ToolTipRole: field.help_text,
            Role.TextAlignmentRole: _get_alignment(section),
        }
        return value_by_role.get(role)

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        field = _FIELDS[index.column()]
        if isinstance(field.kind, Flag):
            is_checked = getattr(self._catalogue[index.row()], field.name)
            state = Qt.CheckState.Checked if is_checked else Qt.CheckState.Unchecked
            return state if role == Role.CheckStateRole else None
        if role in (Role.DisplayRole, Role.EditRole):
            return parsing.format_value(field, getattr(self._catalogue[index.row()], field.name))
        return _get_alignment(index.column()) if role == Role.TextAlignmentRole else None

    def setData(self, index: Index, value: Any, role: int = Role.EditRole) -> bool:
        """Set one field of a model. `radius` and `gain` are exclusive, so setting one clears the other."""
        field, model = _FIELDS[index.column()], self._catalogue[index.row()]
        try:
            changes: dict[str, Any] = {
                field.name: Qt.CheckState(value) == Qt.CheckState.Checked
                if role == Role.CheckStateRole
                else parsing.parse_value(field, str(value), location=f"{field.title} of {model.name}")
            }
            if field.name in ("radius", "gain") and changes[field.name] is not None:
                changes = {"radius": None, "gain": None} | changes
            changed = equipment.with_model(self._document.committed, index.row(), replace(model, **changes))
        except InputError as error:
            self.rejected.emit(error)
            return False
        self._document.edit("Change model", changed)
        return True


def _get_alignment(column: int) -> Qt.AlignmentFlag:
    side = (
        Qt.AlignmentFlag.AlignRight
        if isinstance(_FIELDS[column].kind, Number)
        else Qt.AlignmentFlag.AlignLeft
    )
    return side | Qt.AlignmentFlag.AlignVCenter
