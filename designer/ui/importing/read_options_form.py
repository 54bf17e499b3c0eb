"""The form for read options other than column roles."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QGridLayout,
    QLineEdit,
    QPushButton,
    QWidget,
)

from designer.io import FORMATS, UNITS, ReadOptions, TablePreview
from designer.io.registry import FormatFamily
from designer.model.design import Design
from designer.ui.widgets.controls import create_label, escape_mnemonics
from designer.ui.widgets.inputs import create_row_widget
from designer.ui.widgets.thresholds import ThresholdForm

_AUTOMATIC = "Automatic"
_DELIMITERS = {"Comma": ",", "Semicolon": ";", "Tab": "\t", "Bar": "|", "Spaces": " "}
_DELIMITED_FORMATS = [each.name for each in FORMATS if each.family == FormatFamily.TEXT_TABLE]
_DECIMALS = {"Point: 1.5": ".", "Comma: 1,5": ","}
_ENCODINGS = {
    "UTF-8": "utf-8-sig",
    "UTF-16": "utf-16",
    "Western European": "cp1252",
    "Central European": "cp1250",
    "Cyrillic": "cp1251",
    "Greek": "cp1253",
    "Turkish": "cp1254",
    "Baltic": "cp1257",
    "Japanese": "cp932",
    "Chinese": "gb18030",
    "Korean": "cp949",
}
_FIELD_OF_FLAG = {
    "units": "Units",
    "crs": "Coordinate system",
    "delimiter": "Separator",
    "decimal": "Decimal mark",
    "encoding": "Encoding",
    "sheet": "Sheet or layer",
    "layer": "Sheet or layer",
    "min-delivery": "Least delivery",
    "min-rssi": "Least signal",
}


def replace_flag_names(message: str) -> str:
    """Replace the command-line flags in a reader's `message` with the preview's field names."""
    message = re.sub(r"give --column (source|target)=HEADER", r"type its header as the \1 column", message)
    message = re.sub(r"give --column (\w+)=(?=\.?$)", r'set the "\1" column to "(only kept)"', message)
    message = re.sub(r"give --column (\w+)=.*?(?=\.?$)", r'choose "\1" at the top of the column', message)
    message = re.sub(r"with --column( \w+=HEADER| --column)*", "at the top of the table", message)
    message = re.sub(r"give --units (\w+)", r"set Units to \1", message)
    for flag, field in _FIELD_OF_FLAG.items():
        message = message.replace(f"give --{flag}", f"set {field}").replace(
            f"with --{flag}", f"under {field}"
        )
    return message


class ReadOptionsForm(QWidget):
    edited = Signal()

    def __init__(self, directory: Path) -> None:
        super().__init__()
        self._directory = directory
        self._links: Path | None = None
        self.units = self._create_combo_box((unit, unit) for unit in UNITS)
        self.delimiter = self._create_combo_box(_DELIMITERS.items())
        self.decimal = self._create_combo_box(_DECIMALS.items())
        self.encoding = self._create_combo_box(_ENCODINGS.items())
        self.sheet = self._create_combo_box(())
        self.crs = self._create_line_edit("none, or EPSG:…")
        self.crs.setToolTip("For eastings and northings: the code of their system, such as EPSG:25830")
        self.links_button = QPushButton(autoDefault=False)
        self.links_button.setToolTip("A second table, with a source and a target column")
        self.links_button.clicked.connect(self._choose_links)
        self.endpoint_fields = {
            role: self._create_line_edit(f"{role} column") for role in ("source", "target")
        }
        self.directed = QCheckBox("One-way links")
        self._link_options = create_row_widget(*self.endpoint_fields.values(), self.directed)
        self.directed.clicked.connect(lambda: self.edited.emit())
        self.thresholds = ThresholdForm()
        self.thresholds.edited.connect(self.edited)
        self._sheet_label = create_label(_FIELD_OF_FLAG["sheet"])
        self._build_layout()
        self._show_links()

    def get_options(self, columns: Mapping[str, str]) -> ReadOptions:
        endpoint_columns = {
            role: field.text().strip() for role, field in self.endpoint_fields.items() if self._links
        }
        return ReadOptions(
            columns={**columns, **{role: header for role, header in endpoint_columns.items() if header}},
            units=self.units.currentData(),
            crs=self.crs.text().strip() or None,
            sheet=self.sheet.currentData(),
            links=self._links,
            directed=self.directed.isChecked() or None,
            encoding=self.encoding.currentData(),
            delimiter=self.delimiter.currentData(),
            decimal=self.decimal.currentData(),
            **self.thresholds.get_values(),
        )

    def show_design(self, design: Design) -> None:
        """Show the options that apply to the links of `design`. The file itself may mark them as directed."""
        self.thresholds.show_design(design)
        direction_is_ambiguous = bool(design.links) and (self.directed.isChecked() or not design.directed)
        self._link_options.setVisible(self._links is not None or direction_is_ambiguous)

    def show_table(self, table: TablePreview, kind: str) -> None:
        """Show the detected value of each automatic option. `kind` is the format's name, if known."""
        self.delimiter.setEnabled(kind in ("", *_DELIMITED_FORMATS))
        if self.units.currentData() is None:
            self.units.setItemText(0, f"{_AUTOMATIC}: {table.units}" if table.units else _AUTOMATIC)
        if table.crs and not self.crs.text():
            self.crs.setPlaceholderText(table.crs)
        if self.sheet.count() == 1:
            self.sheet.setItemText(0, f"{_AUTOMATIC}: {table.sheet}")
            for name in table.sheets:
                self.sheet.addItem(name, name)
        for part in (self._sheet_label, self.sheet):
            part.setVisible(len(table.sheets) > 1)

    def _create_combo_box(self, choices: Iterable[tuple[str, str]]) -> QComboBox:
        box = QComboBox(minimumContentsLength=8)
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        for text, value in ((_AUTOMATIC, None), *choices):
            box.addItem(text, value)
        box.activated.connect(lambda: self.edited.emit())
        return box

    def _create_line_edit(self, placeholder: str) -> QLineEdit:
        field = QLineEdit(placeholderText=placeholder)
        field.setAccessibleName(placeholder)
        field.textEdited.connect(lambda: self.edited.emit())
        return field

    def _build_layout(self) -> None:
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        fields = (
            (create_label(_FIELD_OF_FLAG["units"]), self.units),
            (create_label(_FIELD_OF_FLAG["crs"]), self.crs),
            (create_label(_FIELD_OF_FLAG["delimiter"]), self.delimiter),
            (create_label(_FIELD_OF_FLAG["decimal"]), self.decimal),
            (create_label(_FIELD_OF_FLAG["encoding"]), self.encoding),
            (self._sheet_label, self.sheet),
            (create_label("Table of links"), self.links_button),
        )
        for index, (title, field) in enumerate(fields):
            title.setWordWrap(False)
            field.setAccessibleName(title.text())
            grid.addWidget(title, index // 2, index % 2 * 2)
            grid.addWidget(field, index // 2, index % 2 * 2 + 1)
        grid.addWidget(self._link_options, 3, 2, 1, 2)
        grid.addWidget(self.thresholds, 4, 0, 1, 4)
        grid.setColumnStretch(1, 1)
        grid.setColumnStretch(3, 1)

    def _choose_links(self) -> None:
        """Prompt for a table of links, or remove the one that is selected."""
        if self._links:
            self._links = None
        elif name := QFileDialog.getOpenFileName(self, "Table of links", str(self._directory))[0]:
            self._links = Path(name)
        else:
            return
        self._show_links()
        self.edited.emit()

    def _show_links(self) -> None:
        self.links_button.setText(
            escape_mnemonics(f"Remove {self._links.name[:24]}") if self._links else "Choose a file…"
        )
        self._link_options.setVisible(self._links is not None)
        for field in self.endpoint_fields.values():
            field.setVisible(self._links is not None)
