"""The window's commands, with their shortcuts and menus."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenuBar

from designer.desktop import launcher
from designer.model.errors import InputError
from designer.model.examples import EXAMPLES
from designer.templates import TEMPLATES
from designer.ui.canvas.viewport import Viewport
from designer.ui.importing.importer import Importer
from designer.ui.panels.find import FindBox
from designer.ui.printing.exporter import Exporter
from designer.ui.state.files import FileController
from designer.ui.state.live import LiveRobustness
from designer.ui.state.runs import RunController
from designer.ui.widgets.controls import Keys, create_action, escape_mnemonics
from designer.ui.widgets.dialogs import Dialogs
from designer.ui.widgets.preferences import Preferences
from designer.ui.widgets.style import APPEARANCES
from designer.ui.window import help_pages
from designer.ui.window.editing import EditController
from designer.ui.window.manual import ManualDialog

Key = QKeySequence.StandardKey

MENUS = ("&File", "&Edit", "&View", "&Site", "&Plan", "&Questions", "&Help")

_ICONS = {
    "open": "M3.5 18.5V5.5h6l2 2.5h7v3M3.5 18.5l3-7.5h15l-3 7.5Z",
    "save": "M4.5 4.5h12l3 3v12h-15ZM8 4.5V9h7V4.5M8 19.5v-6h8v6",
    "undo": "M8.5 5 4 9.5l4.5 4.5M4 9.5h10.5a5 5 0 0 1 0 10H11",
    "redo": "M15.5 5 20 9.5l-4.5 4.5M20 9.5H9.5a5 5 0 0 0 0 10H13",
    "fit": "M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5",
    "bulk": "M11 4a7 7 0 1 0 0 14a7 7 0 1 0 0-14M16 16l5 5M8.5 9.5h.1M13.5 9.5h.1M11 13.5h.1",
    "snap": "M5.5 4v8.5a6.5 6.5 0 0 0 13 0V4h-4v8.5a2.5 2.5 0 0 1-5 0V4ZM5.5 8h4M14.5 8h4",
}
_STATUS_TIPS = {
    "compute": "Find the weakest spot of the present sinks",
    "select": "Find the cheapest sinks that meet the requirement",
    "live": "Let the weakest spot follow every edit",
    "export": "Write the plan as a table, a map, a picture or a report",
    "add_sites": "Load the places where a device could go, such as roofs or poles",
    "propose_sites": "Make sites where ranges overlap, across gaps, and on high ground",
    "keep_out": "Draw areas where no site may be proposed",
    "catalogue": "The gateways and repeaters that can be bought",
    "register": "For this user only. Sinkplan then also opens .sinkplan files",
    "report_setup": "The report's title block, sections and columns, with a preview",
    "report": "Write a PDF with the map, the sinks and the result",
}


class Commands(dict[str, QAction]):
    """Each command by name. Each `fill_` method makes those of one menu."""

    def __init__(self, bar: QMenuBar, settings: Preferences) -> None:
        super().__init__()
        self._bar, self._settings = bar, settings
        self.menus = {title.lstrip("&"): bar.addMenu(title) for title in MENUS}
        self._menu = self.menus["File"]

    def _add_command(self, name: str, text: str, slot: Callable[[], object], *keys: Keys) -> None:
        self[name] = create_action(self._bar, text, slot, *keys)
        self[name].setProperty("drawing", _ICONS.get(name))
        self[name].setStatusTip(_STATUS_TIPS.get(name, ""))
        self._menu.addAction(self[name])

    def add_toggle(
        self, name: str, text: str, apply: Callable[[bool], object], on: bool, *keys: Keys, menu: str = ""
    ) -> None:
        """Add a checkable command whose state persists between sessions."""
        self._menu = self.menus.get(menu, self._menu)
        self._add_command(name, text, lambda: None, *keys)
        self[name].setCheckable(True)
        self[name].setChecked(self._settings.get_flag(name, on))
        self[name].toggled.connect(apply)
        self[name].toggled.connect(partial(self._settings.setValue, name))
        apply(self[name].isChecked())

    def fill_file(self, files: FileController, importer: Importer, exporter: Exporter) -> None:
        menu = self._menu = self.menus["File"]
        self._add_command("new", "&New", files.create_new, Key.New)
        templates = menu.addMenu("New &for")
        for title, design in TEMPLATES.items():
            templates.addAction(
                create_action(templates, escape_mnemonics(title), partial(files.create_new, design))
            )
        self._add_command("open", "&Open…", files.choose_and_open, Key.Open)
        recent, examples = menu.addMenu("Open &recent"), menu.addMenu("Open e&xample")
        recent.aboutToShow.connect(partial(files.fill_recent_menu, recent))
        for title in EXAMPLES:
            examples.addAction(
                create_action(examples, escape_mnemonics(title), partial(files.open_example, title))
            )
        menu.addAction(importer.update_action)
        menu.addSeparator()
        self._add_command("save", "&Save", files.save, Key.Save)
        self._add_command("save_as", "Save &as…", files.save_as, "Ctrl+Shift+S", Key.SaveAs)
        self._add_command("export", "&Export plan…", exporter.export_plan, "Ctrl+E")
        self._add_command("report", "Export re&port…", exporter.export_report, "Ctrl+Shift+E")
        self._add_command("report_setup", "Set up &the report…", exporter.set_up_report)
        menu.addSeparator()
        self._add_command("quit", "&Quit", self._bar.window().close, "Ctrl+Q", Key.Quit)

    def fill_edit(self, editing: EditController, find_box: FindBox, lasso: Callable[[], None]) -> None:
        self._menu = self.menus["Edit"]
        self._add_command("undo", "&Undo", editing.undo, Key.Undo)
        self._add_command("redo", "&Redo", editing.redo, Key.Redo, "Ctrl+Shift+Z", "Ctrl+Y")
        self._menu.addSeparator()
        self._add_command("cut", "Cu&t", editing.cut, Key.Cut)
        self._add_command("copy", "&Copy", editing.copy, Key.Copy)
        self._add_command("paste", "&Paste", editing.paste, Key.Paste)
        self._add_command("delete", "&Delete", editing.delete, Key.Delete, "Backspace")
        self._menu.addSeparator()
        self._add_command("select_all", "Select &all", editing.select_all, Key.SelectAll)
        self._add_command("lasso", "Select with a lass&o", lasso, "O")
        self._add_command("find", "&Find sensor", find_box.start_search, Key.Find)
        self._menu.addSeparator()
        self._add_command("add", "Add se&nsor in the middle", editing.add_sensor, "Ins", "Shift+A")
        self._add_command("sink", "Make or remove &sink", editing.toggle_sinks, "Shift+S")
        self._add_command("enable", "Disable or &enable", editing.toggle_enabled, "Shift+D")
        self._add_command("link", "Add or block &link", editing.toggle_link, "Shift+L")
        self._menu.addSeparator()

    def fill_view(
        self,
        canvas: Viewport,
        move_region_focus: Callable[[int], None],
        set_appearance: Callable[[str], None],
    ) -> None:
        def set_on_canvas(name: str, on: bool) -> None:
            setattr(canvas, name, on)
            canvas.update()

        def set_unused_sites(on: bool) -> None:
            canvas.display_options = replace(canvas.display_options, unused_sites="all" if on else "auto")
            canvas.update()

        self._menu = self.menus["View"]
        self._add_command("fit", "&Fit", canvas.fit, "F", "Ctrl+0")
        self._add_command("bulk", "Zoom to the &bulk of the sensors", canvas.fit_bulk, "B")
        self._add_command("to_selection", "&Zoom to the selection", canvas.zoom_to_selection, "Z")
        self._add_command("next_spot", "Ne&xt weak spot", partial(move_region_focus, 1), "X")
        self._add_command("previous_spot", "&Previous weak spot", partial(move_region_focus, -1), "Shift+X")
        self._add_command("zoom_in", "Zoom &in", partial(canvas.zoom, 1.4), Key.ZoomIn, "Ctrl+=")
        self._add_command("zoom_out", "Zoom &out", partial(canvas.zoom, 1 / 1.4), Key.ZoomOut)
        self._menu.addSeparator()
        self.add_toggle("grid", "&Grid", partial(set_on_canvas, "show_grid"), True)
        self.add_toggle("snap", "&Snap to grid", partial(set_on_canvas, "snapping"), False, "Shift+G")
        self.add_toggle("labels", "&Labels", partial(set_on_canvas, "show_labels"), True)
        self.add_toggle("weak_spot", "&Weak spots", partial(set_on_canvas, "show_result"), True)
        self.add_toggle("unused_sites", "Always show &unused sites", set_unused_sites, False)
        themes, group = self._menu.addMenu("&Theme"), QActionGroup(self._bar)
        for name in APPEARANCES:
            choice = self[name.lower()] = create_action(group, f"&{name}", partial(set_appearance, name))
            choice.setCheckable(True)
            choice.setChecked(name == self._settings.get_text("theme", APPEARANCES[0]))
            themes.addAction(group.addAction(choice))
        self._menu.addSeparator()

    def fill_equipment(
        self,
        importer: Importer,
        runs: RunController,
        editing: EditController,
        keep_out: Callable[[], None],
        catalogue: Callable[[], None],
    ) -> None:
        self._menu = self.menus["Site"]
        self._add_command("add_sites", "Add s&ites…", importer.add_sites)
        self._add_command("propose_sites", "Propo&se sites", runs.propose_sites)
        self._add_command("keep_out", "&Keep-out areas", keep_out)
        self._add_command("remove_sites", "Remove the empt&y sites", editing.remove_empty_sites)
        self._add_command("catalogue", "Catalo&gue", catalogue)
        self._menu.addSeparator()

    def fill_plan(
        self, runs: RunController, live: LiveRobustness, editing: EditController, escape: Callable[[], None]
    ) -> None:
        self._menu = self.menus["Plan"]
        self._add_command("compute", "&Compute robustness", runs.compute_robustness, "F5")
        self._add_command("select", "&Select sinks", runs.select_sinks, "F6")
        self._add_command("stop", "S&top", escape, "Esc")
        self._menu.addSeparator()
        self.add_toggle("live", "&Live robustness", live.set_enabled, True)
        self._add_command("left_out", "&Update who is left out", runs.update_left_out)
        self._add_command("clear_sinks", "&Remove all sinks", editing.clear_sinks)
        self._menu.addSeparator()

    def fill_help(self, dialogs: Dialogs) -> None:
        self._menu = self.menus["Help"]
        self._add_command(
            "manual", "&Guide and manual", lambda: ManualDialog(self._bar.window()).show(), "Shift+F1"
        )
        self._add_command("shortcuts", "&Keys and mouse", partial(help_pages.show_shortcuts, self._bar), "F1")
        self._add_command(
            "register",
            "Show in the applications &menu",
            lambda: _toggle_registration(self["register"], dialogs),
        )
        self["register"].setCheckable(True)
        self["register"].setChecked(launcher.is_registered())
        self._add_command("about", "&About Sinkplan", partial(help_pages.show_about, self._bar.window()))


def _toggle_registration(switch: QAction, dialogs: Dialogs) -> None:
    try:
        dialogs.show_status(launcher.set_registered(switch.isChecked()))
    except InputError as error:
        dialogs.show_error(error)
    switch.setChecked(launcher.is_registered())
