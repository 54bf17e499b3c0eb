"""Choose the report's title block, sections and columns, beside a preview of its pages."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QImage, QPixmap
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QLabel,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QWidget,
)

from designer.geo.pdf import count_pages
from designer.model.design import Design
from designer.model.errors import InputError, attach_file_name
from designer.model.limits import read_bytes
from designer.model.quantities import format_count
from designer.planning import selection
from designer.planning.result import PlanResult
from designer.report.columns import DEFAULT_COLUMNS, list_extra_columns, list_report_columns
from designer.report.sections import list_available_sections, list_enabled_sections
from designer.ui.drawing.background import decode_picture, render_pdf_page
from designer.ui.printing.site_map import MapStyle
from designer.ui.printing.writing import render_file
from designer.ui.state.worker import JobContext, Worker
from designer.ui.widgets.controls import (
    create_column,
    create_form_layout,
    create_label,
    create_row,
    create_scroll_area,
    format_error,
    set_accessible_name,
)
from designer.ui.widgets.dialogs import Dialogs
from designer.ui.widgets.inputs import create_dialog_buttons, create_row_widget

_TEXTS = {
    "title": ("Title", "the design's name"),
    "client": ("Client", ""),
    "author": ("Author", ""),
    "date": ("Date", "the day of the export"),
    "revision": ("Revision", ""),
    "currency": ("Currency", "such as € or CHF"),
}
_MAX_TEXT_LENGTH = 120
_MAX_LOGO_BYTES = 2_000_000
# The preview waits this long after a change, so that typing does not start a report for each letter.
_DEBOUNCE_MS = 350
_PAGE_PIXELS, _MAX_PAGES = 800, 12


class ReportDialog(QDialog):
    """`settings` holds the current choices. `exporting` is True if the dialog was closed with Export."""

    def __init__(
        self, dialogs: Dialogs, design: Design, result: PlanResult | None, style: MapStyle, worker: Worker
    ) -> None:
        super().__init__(dialogs.owner)
        self.setWindowTitle("Set up the report")
        self._dialogs, self._design, self._result = dialogs, design, result
        # A preview fetches no tiles.
        self._style = replace(style, base_map=None)
        self.settings, self.exporting = design.report, False
        self._worker = worker
        self._timer = QTimer(self, singleShot=True, interval=_DEBOUNCE_MS)
        self._timer.timeout.connect(self._submit_preview)
        self.finished.connect(self._on_finished)
        self.status, pages = create_label("Drawing…", "hint"), QWidget()
        self._pages = create_column(pages, gap=8)
        self._pages.setAlignment(Qt.AlignmentFlag.AlignTop | Qt.AlignmentFlag.AlignHCenter)
        buttons = create_dialog_buttons(self, "Keep")
        self.export = buttons.addButton("Export…", QDialogButtonBox.ButtonRole.ActionRole)
        self.export.clicked.connect(self._accept_and_export)
        create_column(
            self,
            create_row(self._build_settings_form(), create_scroll_area(pages), stretch=1),
            create_row(self.status, buttons),
            margin=11,
        )
        self.resize(1040, 660)
        self._submit_preview()

    def _build_settings_form(self) -> QWidget:
        title_block, self.texts = QWidget(), dict[str, QLineEdit]()
        form = create_form_layout(title_block)
        for name, (title, blank) in _TEXTS.items():
            box = self.texts[name] = QLineEdit(getattr(self.settings, name), placeholderText=blank)
            box.setMaxLength(_MAX_TEXT_LENGTH)
            box.textEdited.connect(partial(self._on_text_edited, name))
            form.addRow(title, set_accessible_name(box, title))
        self.choose_logo, self.remove_logo = QPushButton("Choose…"), QPushButton("Remove")
        self.choose_logo.clicked.connect(self._choose_logo)
        self.remove_logo.clicked.connect(lambda: self._update_settings(logo=None))
        self.remove_logo.setEnabled(self.settings.logo is not None)
        form.addRow("Logo", create_row_widget(self.choose_logo, self.remove_logo))
        self.sections = _create_check_list(
            "Sections", list_available_sections(self._design), list_enabled_sections(self._design)
        )
        self.sections.setFixedHeight(self.sections.count() * self.sections.sizeHintForRow(0) + 6)
        self.sections.itemChanged.connect(self._on_section_toggled)
        user_columns = {name: name for name in list_extra_columns(self._design)}
        self.columns = _create_check_list(
            "Your columns in the table of devices", user_columns, list_report_columns(self._design)
        )
        self.columns.itemChanged.connect(self._on_column_toggled)
        choices = QWidget()
        sections = create_label("Sections after the first page", "heading"), self.sections
        columns = create_label(self.columns.accessibleName(), "heading"), self.columns
        create_column(choices, title_block, *sections, *columns, gap=6)
        if not user_columns:
            self.columns.addItem("The design has no further columns, such as an address.")
            self.columns.setEnabled(False)
        choices.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 52))
        return choices

    def _on_text_edited(self, name: str, text: str) -> None:
        self._update_settings(**{name: text.strip()})

    def _on_section_toggled(self, item: QListWidgetItem) -> None:
        name = item.data(Qt.ItemDataRole.UserRole)
        shown, hidden = (set(names) - {name} for names in (self.settings.shown, self.settings.hidden))
        (shown if item.checkState() == Qt.CheckState.Checked else hidden).add(name)
        self._update_settings(shown=tuple(sorted(shown)), hidden=tuple(sorted(hidden)))

    def _on_column_toggled(self) -> None:
        columns, hidden = _get_checked_keys(self.columns), set(self.settings.hidden) - {DEFAULT_COLUMNS}
        self._update_settings(
            columns=columns, hidden=tuple(sorted(hidden if columns else {*hidden, DEFAULT_COLUMNS}))
        )

    def _choose_logo(self) -> None:
        if path := self._dialogs.prompt_open_path(
            "Choose a logo", {"Pictures": (".png", ".jpg", ".jpeg", ".svg")}
        ):
            try:
                with attach_file_name(path.name):
                    logo = read_bytes(path, _MAX_LOGO_BYTES, "the logo")
                    decode_picture(logo)
            except InputError as error:
                self.status.setText(format_error(error))
            else:
                self._update_settings(logo=logo)

    def _update_settings(self, **values: Any) -> None:
        self.settings = replace(self.settings, **values)
        self.remove_logo.setEnabled(self.settings.logo is not None)
        self._timer.start()

    def _submit_preview(self) -> None:
        design, result, style = replace(self._design, report=self.settings), self._result, self._style
        side = round(_PAGE_PIXELS * self.devicePixelRatioF())

        def run_job(task: JobContext) -> tuple[PlanResult, int, list[QImage]]:
            analysed = result or selection.evaluate_design(design, stop=task.stop)
            pdf, _ = render_file(".pdf", design, analysed, style)
            pages = count_pages(pdf)
            return (
                analysed,
                pages,
                [render_pdf_page(pdf, page, side) for page in range(min(pages, _MAX_PAGES))],
            )

        self._worker.submit(
            run_job, self._show_preview, on_error=lambda error: self.status.setText(format_error(error))
        )

    def _show_preview(self, preview: tuple[PlanResult, int, list[QImage]]) -> None:
        self._result, pages, images = preview
        while (old := self._pages.takeAt(0)) is not None and (widget := old.widget()) is not None:
            widget.deleteLater()
        for number, image in enumerate(images, 1):
            image.setDevicePixelRatio(self.devicePixelRatioF())
            self._pages.addWidget(
                set_accessible_name(QLabel(pixmap=QPixmap.fromImage(image)), f"Page {number}")
            )
        cut_short = f", of which the first {len(images)} are shown" if len(images) < pages else ""
        self.status.setText(f"{format_count(pages, 'page')}{cut_short}.")

    def _accept_and_export(self) -> None:
        self.exporting = True
        self.accept()

    def _on_finished(self) -> None:
        self._timer.stop()
        self._worker.cancel()


def _create_check_list(name: str, titles: dict[str, str], checked_keys: list[str]) -> QListWidget:
    items = set_accessible_name(QListWidget(), name)
    items.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    for key, title in titles.items():
        item = QListWidgetItem(title, items)
        item.setData(Qt.ItemDataRole.UserRole, key)
        item.setCheckState(Qt.CheckState.Checked if key in checked_keys else Qt.CheckState.Unchecked)
    return items


def _get_checked_keys(items: QListWidget) -> tuple[str, ...]:
    all_items = (items.item(index) for index in range(items.count()))
    return tuple(
        item.data(Qt.ItemDataRole.UserRole)
        for item in all_items
        if item.checkState() == Qt.CheckState.Checked
    )
