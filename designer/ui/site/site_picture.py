"""Add, scale, move and remove the floor plan or site picture."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject

from designer.geo.pdf import count_pages, is_pdf
from designer.geo.picture import EXTENSIONS, read_picture, with_picture
from designer.model.errors import InputError, attach_file_name
from designer.model.floors import with_floor_picture
from designer.model.quantities import format_count
from designer.ui.canvas.canvas import Canvas
from designer.ui.canvas.tool import Tool
from designer.ui.drawing.background import Mipmap, decode_picture
from designer.ui.site.page_dialog import PageDialog, render_page_png
from designer.ui.site.picture_tools import AdjustPictureTool, ScalePictureTool
from designer.ui.state.worker import Worker
from designer.ui.widgets.controls import create_action
from designer.ui.widgets.dialogs import Dialogs
from designer.ui.widgets.inputs import open_dialog


class PictureControl(QObject):
    def __init__(self, canvas: Canvas, reader: Worker, dialogs: Dialogs) -> None:
        super().__init__(canvas)
        self._canvas, self._document, self._reader, self._dialogs = canvas, canvas.document, reader, dialogs
        self._previous_tool, self._preview_worker = self._canvas.tool, Worker(self)
        self.scale_tool = ScalePictureTool(self._canvas, self._finish_scaling)
        self.adjust_tool = AdjustPictureTool(self._canvas, self._restore_tool)
        self.actions = [
            create_action(self, "Add a floor &plan or picture…", self._choose_file),
            create_action(self, "&Scale the picture", lambda: self._use_tool(self.scale_tool)),
            create_action(self, "Move or &fade the picture", lambda: self._use_tool(self.adjust_tool)),
            create_action(self, "Remo&ve the picture", self._remove_picture),
        ]
        self._document.changed.connect(self._on_design_changed)
        self._document.floor_changed.connect(self._on_design_changed)
        self._on_design_changed()

    def load_file(self, path: Path) -> None:
        def read_file() -> tuple[bytes, int]:
            data = read_picture(path)
            return data, count_pages(data) if is_pdf(data) else 0

        self._run_in_background(path, read_file, lambda loaded: self._choose_page(path, *loaded))

    def _choose_page(self, path: Path, data: bytes, pages: int) -> None:
        def add_page(page: int) -> None:
            def decode_page() -> tuple[bytes, Mipmap]:
                picture = render_page_png(data, page) if pages else data
                return picture, decode_picture(picture)

            self._run_in_background(path, decode_page, lambda loaded: self._add_picture(*loaded))

        if pages > 1:
            dialog = PageDialog(self._dialogs.owner, data, pages, self._preview_worker)
            open_dialog(dialog, lambda: add_page(dialog.page.value() - 1))
        else:
            add_page(0)

    def _run_in_background[Loaded](
        self, path: Path, job: Callable[[], Loaded], finish: Callable[[Loaded], None]
    ) -> None:
        def run_job(_: object) -> Loaded:
            with attach_file_name(path.name):
                return job()

        self._reader.submit(
            run_job, finish, on_error=self._dialogs.create_error_handler("Cannot add the picture")
        )

    def _choose_file(self) -> None:
        if path := self._dialogs.prompt_open_path("Add a picture", {"Pictures and PDF": EXTENSIONS}):
            self.load_file(path)

    def _add_picture(self, data: bytes, pixels: Mipmap) -> None:
        document = self._document
        document.edit(
            "Add picture",
            with_picture(document.committed, document.projection, data, pixels.aspect, document.floor),
        )
        self._canvas.fit()
        self._use_tool(self.scale_tool)
        if pixels.skipped_references:
            missing = format_count(pixels.skipped_references, "reference")
            self._dialogs.show_error(
                f"Left out of the picture: {missing} to other files, which are never read."
            )

    def _remove_picture(self) -> None:
        document = self._document
        document.edit("Remove picture", with_floor_picture(document.design, document.floor, None))

    def _use_tool(self, tool: Tool) -> None:
        if not self._in_use:
            self._previous_tool = self._canvas.tool
        self._canvas.set_tool(tool)
        self._canvas.setFocus()

    @property
    def _in_use(self) -> bool:
        return self._canvas.tool in (self.scale_tool, self.adjust_tool)

    def _restore_tool(self) -> None:
        if self._in_use:
            self._canvas.set_tool(self._previous_tool)

    def _finish_scaling(self, error: InputError | None) -> None:
        self._restore_tool()
        self._canvas.fit()
        if error:
            self._dialogs.show_error(error)

    def _on_design_changed(self) -> None:
        has_picture = self._document.floor in self._document.design.pictures
        for needs_picture in self.actions[1:]:
            needs_picture.setEnabled(has_picture)
        if not has_picture:
            self._restore_tool()
