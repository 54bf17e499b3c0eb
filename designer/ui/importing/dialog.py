"""The import preview."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QPixmap
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QFrame,
    QHBoxLayout,
    QLabel,
    QPlainTextEdit,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from designer.io import ImportResult, ReadOptions, TableError, TablePreview
from designer.io.merge import UpdateReview
from designer.model.design import Design
from designer.model.errors import InputError
from designer.model.quantities import format_count, format_number
from designer.ui.importing.column_table import ColumnTable
from designer.ui.importing.preview import THUMBNAIL_SIZE, Combine, ImportPreview, build_import_preview
from designer.ui.importing.read_options_form import ReadOptionsForm, replace_flag_names
from designer.ui.state.worker import Worker
from designer.ui.widgets.controls import create_label, format_error, set_role
from designer.ui.widgets.inputs import create_dialog_buttons, create_number_box, create_row_widget
from designer.ui.widgets.theme import Theme, get_current_theme

_ROW_MATCH_WARNING = (
    "Row numbers may not match the same sensors. Check the changes below, or choose a column as the id."
)


@dataclass(frozen=True)
class ImportRequest:
    """A source to import. Without `combine`, it opens as a new design.

    `review` lists the changes that the combined design makes to the open one.
    """

    verb: str
    name: str
    directory: Path
    read: Callable[[ReadOptions], ImportResult]
    combine: Combine | None = None
    review: Callable[[ImportResult, Design], UpdateReview] | None = None

    def build_preview(
        self, imported: ImportResult, radius: float | None, theme: Theme, pixel_ratio: float
    ) -> ImportPreview:
        preview = build_import_preview(imported, self.combine, radius, theme, pixel_ratio)
        return (
            replace(preview, review=self.review(imported, preview.scene.design)) if self.review else preview
        )


class ImportDialog(QDialog):
    """Rereads the file on the worker after each correction. `preview` is None until that succeeds."""

    def __init__(self, parent: QWidget, request: ImportRequest, worker: Worker) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"{request.verb}: {request.name}")
        self.preview: ImportPreview | None = None
        self._request, self._worker = request, worker
        self._last_read: tuple[ReadOptions, ImportResult] | None = None
        self._radius: float | None = None
        self._accept_when_ready = False
        self._debounce_timer = QTimer(self, singleShot=True, interval=300)
        self.table, self.form = ColumnTable(), ReadOptionsForm(request.directory)
        self.heading, self.summary, self.suggestion = (
            create_label(role="heading"),
            create_label(),
            create_label(role="hint"),
        )
        self.thumbnail = QLabel()
        self.radius = create_number_box("Radius", 1e-6, 1e8, "m", decimals=6)
        self.use_file_links = QCheckBox("Use the file's own links")
        self.use_file_links.setChecked(True)
        self.connect_button = QPushButton("Connect all", autoDefault=False)
        self._radius_row = create_row_widget("Radius", self.radius, self.connect_button)
        self._connecting_radius = 0.0
        self.notes = QPlainTextEdit(readOnly=True, tabChangesFocus=True)
        self.changes = QPlainTextEdit(readOnly=True, tabChangesFocus=True)
        self.row_match_warning = create_label(_ROW_MATCH_WARNING, role="error")
        self.by_number = QCheckBox("Overwrite the sensors by row number")
        self._buttons = create_dialog_buttons(self, request.verb)
        self._build_layout()
        self._debounce_timer.timeout.connect(self._submit_preview)
        self.table.edited.connect(self._schedule_preview)
        self.form.edited.connect(self._schedule_preview)
        self.form.sheet.activated.connect(lambda: self.table.choices.clear())
        self.radius.valueChanged.connect(self._choose_radius)
        self.use_file_links.clicked.connect(self._choose_radius)
        self.connect_button.clicked.connect(lambda: self.radius.setValue(self._connecting_radius))
        self.by_number.toggled.connect(self._update_status)
        self.finished.connect(self._cancel_preview)

    def show_preview(self, preview: ImportPreview) -> None:
        self.preview, imported = preview, preview.imported
        self._last_read = self.form.get_options(self.table.choices), imported
        self._show_table(imported.table, imported.format)
        self.form.show_design(imported.design)
        self._show_radius(preview)
        self._show_review(preview.review or UpdateReview())
        self._update_status()
        self.thumbnail.setPixmap(QPixmap.fromImage(preview.thumbnail))
        self.notes.setPlainText("\n".join(f"• {replace_flag_names(warning)}" for warning in preview.warnings))
        self.notes.setPlaceholderText("Nothing had to be assumed or left out.")
        if self._accept_when_ready:
            self.accept()

    def show_error(self, error: Exception) -> None:
        if not isinstance(error, InputError):
            raise error
        if isinstance(error, TableError):
            self._show_table(error.table, "")
        self._accept_when_ready = False
        is_same_file = Path(error.file or "").name == self._request.name
        display_error = InputError(
            replace_flag_names(error.cause), None if is_same_file else error.file, error.location
        )
        self._show_summary(format_error(display_error), is_valid=False)
        self._show_review(UpdateReview())
        self.thumbnail.clear()
        self.notes.clear()
        self.notes.setPlaceholderText("")

    def accept(self) -> None:
        """Accept, or defer that until the worker has finished the preview of the current options."""
        self._accept_when_ready = self.preview is None
        if self.preview is not None and not self._needs_confirmation:
            super().accept()

    @property
    def _needs_confirmation(self) -> bool:
        return not (self.by_number.isHidden() or self.by_number.isChecked())

    def _show_review(self, review: UpdateReview) -> None:
        self.changes.setPlainText("\n".join(review.changes))
        for part in (self.row_match_warning, self.by_number):
            part.setVisible(review.matched_by_number)

    def _update_status(self) -> None:
        if self.preview is not None:
            self._show_summary(self.preview.summary, is_valid=True)
            if self._needs_confirmation:
                self.by_number.setFocus()  # Otherwise the focus would pass to Cancel.
                self._buttons.button(self._buttons.StandardButton.Ok).setEnabled(False)

    def _build_layout(self) -> None:
        self.thumbnail.setFrameShape(QFrame.Shape.StyledPanel)
        self.thumbnail.setFixedSize(THUMBNAIL_SIZE)
        self.thumbnail.setAccessibleName("Thumbnail of the layout")
        self.notes.setAccessibleName("What was assumed")
        self.changes.setAccessibleName("What would change")
        self.changes.setPlaceholderText("No sensor of the design changes.")
        texts = QHBoxLayout()
        for text in (self.changes, self.notes):
            text.setFixedHeight(4 * self.fontMetrics().lineSpacing() + 14)
            texts.addWidget(text)
        if self._request.review is None:
            self.changes.hide()
        left, right, columns, root_layout = QVBoxLayout(), QVBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        left.addWidget(self.heading)
        left.addWidget(self.table)
        left.addWidget(self.form)
        optional = self.row_match_warning, self.by_number, self.use_file_links, self._radius_row
        for part in (self.thumbnail, self.summary, *optional, self.suggestion):
            part.setFixedWidth(THUMBNAIL_SIZE.width())
            right.addWidget(part)
        for part in optional:
            part.hide()
        right.addStretch()
        columns.addLayout(left, 1)
        columns.addSpacing(8)
        columns.addLayout(right)
        root_layout.addLayout(columns, 1)
        root_layout.addLayout(texts)
        root_layout.addWidget(self._buttons)
        self.resize(1000, 600)
        self._buttons.button(self._buttons.StandardButton.Ok).setFocus()

    def _show_table(self, table: TablePreview | None, kind: str) -> None:
        self.form.setEnabled(table is not None)
        if table is not None:
            self.table.show_table(table)
            self.form.show_table(table, kind)
            size = ", ".join(filter(None, (kind, format_count(table.size, "row"))))
            self.heading.setText(f"{size}. Check what each column means.")

    def _show_radius(self, preview: ImportPreview) -> None:
        design, applies = preview.scene.design, preview.connecting_radius is not None
        self.use_file_links.setVisible(applies and preview.imported.design.links is not None)
        for part in (self._radius_row, self.suggestion):
            part.setVisible(applies and design.links is None and design.link_budget is None)
        if preview.connecting_radius is None:
            return
        self._connecting_radius = preview.connecting_radius
        smallest = f"{format_number(preview.connecting_radius)}\N{NO-BREAK SPACE}m"
        mesh = "" if design.star else f" The smallest radius that connects all is {smallest}."
        self.suggestion.setText(f"Enter what your radios reach.{mesh}")
        if self._radius is None:
            self.radius.blockSignals(True)
            self.radius.setValue(design.radius or preview.connecting_radius)
            self.radius.blockSignals(False)

    def _show_summary(self, text: str, is_valid: bool) -> None:
        self.summary.setText(text)
        set_role(self.summary, "" if is_valid else "error")
        accept = self._buttons.button(self._buttons.StandardButton.Ok)
        if self.focusWidget() is accept and not is_valid:
            self.table.setFocus()  # Otherwise the focus would pass to Cancel.
        accept.setEnabled(is_valid)

    def _choose_radius(self) -> None:
        self._radius = self.radius.value()
        self._schedule_preview()

    def _schedule_preview(self) -> None:
        self.preview = None
        self._worker.cancel()
        self._show_summary("Working…", is_valid=True)
        self._debounce_timer.start()

    def _submit_preview(self) -> None:
        request, options, last = self._request, self.form.get_options(self.table.choices), self._last_read
        radius, keep_links = self._radius, self.use_file_links.isChecked()
        theme, pixel_ratio = get_current_theme(), self.devicePixelRatioF()

        def run_job(_: object) -> ImportPreview:
            imported = last[1] if last and last[0] == options else request.read(options)
            linked = keep_links and imported.design.links is not None
            return request.build_preview(imported, None if linked else radius, theme, pixel_ratio)

        self._worker.submit(run_job, self.show_preview, on_error=self.show_error)

    def _cancel_preview(self) -> None:
        self._debounce_timer.stop()
        self._worker.cancel()
