"""The main window, which creates each component with its dependencies and lays them out."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication, QIcon
from PySide6.QtWidgets import QMainWindow, QMenu, QTabWidget, QWidget

from designer.geo.picture import EXTENSIONS
from designer.geo.terrain.rasters import is_terrain
from designer.model.examples import EXAMPLES, get_asset_path
from designer.ui.analysis.panel import AnalysisPanel
from designer.ui.canvas.canvas import Canvas
from designer.ui.drawing.layers.phases import PhaseLayer
from designer.ui.drawing.layers.radio import DriveTestLayer, MeasuredLayer
from designer.ui.drawing.layers.site import WallLayer
from designer.ui.floors.bar import FloorBar, FloorPrompt
from designer.ui.floors.control import FloorControl
from designer.ui.floors.overview import FloorOverview
from designer.ui.importing.importer import Importer
from designer.ui.jammer.bar import JammerBar
from designer.ui.panels.best_plan import BestPlanLayer
from designer.ui.panels.catalogue_tab import CatalogueTab
from designer.ui.panels.display_control import DisplayControl
from designer.ui.panels.find import FindBox
from designer.ui.panels.inspector import Inspector
from designer.ui.panels.palette import Palette
from designer.ui.panels.plan_panel.panel import PlanPanel
from designer.ui.panels.plans_layer import PlansLayer
from designer.ui.panels.plans_tab import PlansTab
from designer.ui.panels.progress import ProgressPlot
from designer.ui.panels.sensor_table.table import SensorTable
from designer.ui.panels.sinks_table import SinksTable
from designer.ui.printing.exporter import Exporter
from designer.ui.printing.site_map import MapStyle
from designer.ui.radio.coverage_map import CanvasCoverageLayer
from designer.ui.radio.link_card import LinkCard
from designer.ui.radio.measurements_tab import MeasurementsTab
from designer.ui.radio.radio_dialog import edit_radio
from designer.ui.radio.range_layer import RangeLayer
from designer.ui.radio.terrain import CanvasTerrainLayer, TerrainControl
from designer.ui.site.base_map import BaseMapControl
from designer.ui.site.drawing_dialog import DrawingControl
from designer.ui.site.map_prompt import MapPrompt
from designer.ui.site.picture_layer import CanvasPictureLayer
from designer.ui.site.site_picture import PictureControl
from designer.ui.state.autosave import Autosave
from designer.ui.state.document import Document
from designer.ui.state.files import FileController
from designer.ui.state.live import LiveRobustness
from designer.ui.state.runs import RunController
from designer.ui.state.worker import Worker
from designer.ui.tools.fill_tool import FillTool
from designer.ui.tools.keep_out import KeepOutLayer, KeepOutTool
from designer.ui.tools.lasso import LassoTool
from designer.ui.tools.link import LinkTool
from designer.ui.tools.ruler import RulerTool
from designer.ui.tools.select import SelectTool
from designer.ui.tools.sensors import AddTool, SinkTool
from designer.ui.tools.wall_tools import DrawWallsTool, EditWallsTool
from designer.ui.widgets.controls import create_action, create_column, escape_mnemonics, set_accessible_name
from designer.ui.widgets.dialogs import Dialogs
from designer.ui.widgets.inputs import create_row_widget
from designer.ui.widgets.line_edit import find_input_error
from designer.ui.widgets.preferences import Preferences
from designer.ui.widgets.style import apply_appearance
from designer.ui.window.bars import StatusBar, ToolStrip
from designer.ui.window.commands import Commands
from designer.ui.window.docks import Docks
from designer.ui.window.editing import EditController
from designer.ui.window.recovery import prompt_recovery
from designer.ui.window.selection_card import SelectionCard
from designer.ui.window.toolbar import ToolBar, has_content, has_sensors

# A message stays long enough to be read, and goes before it could be taken for a new one.
_STATUS_MS = 8000


class MainWindow(QMainWindow):
    """`directory` holds the window's settings and autosaves."""

    closing = Signal()

    def __init__(self, directory: Path) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        self.setWindowIcon(QIcon(str(get_asset_path("icon.svg"))))
        self.settings = Preferences(directory, self)
        apply_appearance(self.settings.get_text("theme"))
        self.dialogs, self.commands = Dialogs(self, self.settings), Commands(self.menuBar(), self.settings)
        self.document = Document(self)
        self.canvas = Canvas(self.document)
        self.runs = RunController(self.document, self, partial(find_input_error, self))
        self.live = LiveRobustness(self.document, self)
        self.worker = self.runs.worker
        self.files = FileController(self.document, self.dialogs)
        self.base_map = BaseMapControl(self.canvas, self.dialogs)
        self.exporter = Exporter(
            self.runs,
            self.dialogs,
            lambda: MapStyle(
                self.canvas.display_options,
                self.base_map.shown,
                self.base_map.viewed_tiles,
                self.coverage_map.coverage,
            ),
        )
        self.coverage_map: CanvasCoverageLayer = CanvasCoverageLayer(self.canvas, self.exporter, self.dialogs)
        self.importer = Importer(self.canvas, self.files, self.dialogs)
        self.editing = EditController(self.canvas, self.importer, self.commands, self.dialogs)
        self.autosave = Autosave(self.document, directory / "autosave", self)
        self.find_box = FindBox(self.canvas)
        self._build_menus()
        self._build_bars()
        self._build_panels()
        self._build_site()
        self._build_floors()
        self._connect_signals()
        self.docks.restore_layout(self.settings)
        self._apply_theme()
        self._show_state()
        self.canvas.setFocus()

    def _build_menus(self) -> None:
        self.commands.fill_file(self.files, self.importer, self.exporter)
        self.commands.fill_edit(self.editing, self.find_box, self._activate_lasso)
        self.commands.fill_view(
            self.canvas,
            lambda offset: self.plan_panel.result_card.region_list.move_focus(offset),
            self.set_appearance,
        )
        self.commands.fill_equipment(
            self.importer, self.runs, self.editing, self._activate_keep_out_tool, self._show_catalogue
        )
        self.commands.fill_plan(self.runs, self.live, self.editing, self.on_escape)
        self.commands.fill_help(self.dialogs)

    def _build_bars(self) -> None:
        file_workers = {"Reading… Esc cancels": self.files.worker, "Exporting…": self.exporter.worker}
        self.jammer_bar = JammerBar(self.canvas)
        self.sensor_palette = Palette(self.canvas, self.jammer_bar.discs.add_jammer)
        self.strip = ToolStrip(self.canvas, self.sensor_palette)
        self.status = StatusBar(self.canvas, file_workers)
        self.setStatusBar(self.status)
        self.map_prompt = MapPrompt(self.document, self.base_map, self.settings)
        self.setCentralWidget(middle := QWidget())
        self.floor_prompt = FloorPrompt(self.document)
        self._middle = create_column(
            middle, self.strip, self.map_prompt, self.floor_prompt, self.jammer_bar, self.canvas, gap=0
        )
        self._middle.setStretchFactor(self.canvas, 1)
        self.tool_bar = ToolBar(
            self.canvas, self.commands, self.get_menu("Edit").addMenu("T&ools"), self.find_box
        )
        self.addToolBar(self.tool_bar)
        self.select_tool = SelectTool(self.canvas)
        self.tool_bar.add_tool(self.select_tool)
        # The palette adds sensors and sinks, so these two tools have a button only while active.
        for tool in (AddTool(self.canvas), SinkTool(self.canvas)):
            self.tool_bar.add_tool(tool, lambda _: False)
        self.tool_bar.add_tool(LinkTool(self.canvas), has_sensors)
        self.keep_out_tool = KeepOutTool(self.canvas)
        self.canvas.set_tool(self.select_tool)
        self.canvas.add_layer(BestPlanLayer(self.canvas, self.runs))

    def _build_panels(self) -> None:
        self.plan_panel = PlanPanel(self.canvas, self.runs, self.live, self.commands)
        self.range_layer = RangeLayer(self.canvas)
        self.link_card = LinkCard(self.document, self.range_layer)
        self.measurements_tab = MeasurementsTab(self.canvas, self.files.worker, self.dialogs)
        self.inspector, self.sinks_table = Inspector(self.canvas, self.link_card), SinksTable(self.canvas)
        self.selection_card, self.display_control = (
            SelectionCard(self.canvas, self.inspector, self.plan_panel),
            DisplayControl(self.canvas),
        )
        self.plan_panel.add_card(self.selection_card)
        self.sensor_palette.dropped.connect(self.selection_card.hide_until_click)
        self.table, self.progress_plot = SensorTable(self.document), ProgressPlot(self.runs)
        self.catalogue = CatalogueTab(self.document, self.files.worker, self.dialogs)
        self.tabs = set_accessible_name(QTabWidget(), "Table and plots")
        plans = PlansTab(self.canvas, self.dialogs)
        analysis_panel = AnalysisPanel(self.canvas, self.runs, self.exporter)
        tabs: dict[str, QWidget] = {
            "Sensors": self.table,
            "Sinks": self.sinks_table,
            "Progress": self.progress_plot,
        }
        tabs |= {
            "Plans": plans,
            "Questions": analysis_panel,
            "Measurements": self.measurements_tab,
            "Catalogue": self.catalogue,
        }
        for title, tab in tabs.items():
            self.tabs.addTab(tab, title)
        for requesting_tab in (plans, analysis_panel, self.measurements_tab):
            requesting_tab.show_requested.connect(partial(self.show_tab, requesting_tab))
        self.plan_panel.result_card.bill.listing_requested.connect(self._list_selection)
        plans.export_requested.connect(self.exporter.export_comparison)
        self.canvas.add_layer(PlansLayer(plans))
        self.canvas.add_layer(PhaseLayer(lambda: (self.document.scene, self.document.phases)))
        self.get_menu("Plan").addActions(
            [self.plan_panel.traffic.action, self.inspector.what_if.action, plans.save_action]
        )
        self.get_menu("Questions").addActions(analysis_panel.menu_actions)
        end_of_first_group = next(each for each in analysis_panel.menu_actions if each.isSeparator())
        self.get_menu("Questions").insertAction(end_of_first_group, self.jammer_bar.worst_action)
        self.plan_panel.result_card.jammer.clicked.connect(self.jammer_bar.show_worst_position_for_rule)
        self.docks = Docks(self, self.plan_panel, self.tabs)
        self._display_row = create_row_widget(
            "Colours", self.display_control.colours, " Links", self.display_control.links
        )
        self.tabs.setCornerWidget(create_row_widget(self._display_row, self.docks.expand_button))
        self.get_menu("View").addActions(self.display_control.actions)
        self.get_menu("View").addSeparator()
        self.commands.add_toggle(
            "card", "S&election card", self.selection_card.set_enabled, True, "F7", menu="View"
        )
        self.docks.fill_menu(self.get_menu("View"))

    def _build_site(self) -> None:
        canvas, menu, walls = self.canvas, self.get_menu("Site"), WallLayer(self.document, with_guide=True)
        self.site_picture = PictureControl(canvas, self.files.worker, self.dialogs)
        self.terrain = TerrainControl(canvas, self.files.worker, self.dialogs)
        self.closing.connect(self.base_map.hide_map)
        for layer in (
            CanvasTerrainLayer(canvas),
            CanvasPictureLayer(canvas),
            walls,
            KeepOutLayer(self.document),
            self.range_layer,
            self.coverage_map,
            MeasuredLayer(self.document),
            DriveTestLayer(self.document),
        ):
            canvas.add_layer(layer)
        edit_walls = EditWallsTool(canvas, walls)
        self.tool_bar.add_tool(DrawWallsTool(canvas, walls))
        self.tool_bar.add_tool(edit_walls, lambda design: bool(design.walls))
        self.tool_bar.add_tool(FillTool(canvas))
        self.tool_bar.add_tool(RulerTool(canvas), has_content)
        canvas.menu_requested.connect(self.editing.fill_canvas_menu)
        canvas.menu_requested.connect(edit_walls.extend_menu)
        self.drawing = DrawingControl(canvas, self.files.worker, self.dialogs)
        self.floors = FloorControl(canvas, self.select_tool, self.dialogs)
        menu.addActions([*self.site_picture.actions, self.drawing.action])
        menu.addMenu(self.floors.menu)
        menu.addSeparator()
        menu.addActions(self.terrain.actions)
        menu.addSeparator()
        menu.addActions([self.base_map.choose_action, self.base_map.show_action])
        menu.addSeparator()
        menu.addAction(create_action(self, "&Radio…", partial(edit_radio, self, self.document)))
        self.plan_panel.rules.lora.clicked.connect(lambda: edit_radio(self, self.document, preset="LoRa"))
        menu.addActions([self.measurements_tab.load_action, self.range_layer.action])
        menu.addActions([self.coverage_map.show_action, self.coverage_map.export_action])

    def _build_floors(self) -> None:
        self.overview = FloorOverview(self.canvas)
        self.floors.menu.addAction(self.overview.action)
        self.floor_bar = FloorBar(self.document, self.overview, self.floors.menu)
        self._middle.insertWidget(self._middle.indexOf(self.canvas), self.floor_bar)

    def _connect_signals(self) -> None:
        undo_stack = self.document.undo_stack
        for signal in (
            undo_stack.indexChanged,
            undo_stack.cleanChanged,
            self.document.opened,
            self.document.saved,
        ):
            signal.connect(self._show_state)
        self.document.selection_changed.connect(self._show_state)
        self.document.opened.connect(self._reset_state)
        for name in ("export", "report"):
            self.exporter.worker.busy_changed.connect(self.commands[name].setDisabled)
        self.runs.rejected.connect(self.dialogs.show_error)
        for message_signal in (
            self.dialogs.status_message,
            self.runs.status_message,
            self.find_box.status_message,
            self.autosave.failed,
        ):
            message_signal.connect(lambda text: self.status.showMessage(text, _STATUS_MS))
        self.progress_plot.long_run_detected.connect(lambda: self.tabs.setCurrentWidget(self.progress_plot))
        self.table.sensors.rejected.connect(self.dialogs.show_error, Qt.ConnectionType.QueuedConnection)
        self.table.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.table.customContextMenuRequested.connect(partial(self.editing.show_table_menu, self.table))
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._apply_theme)

    def get_menu(self, name: str) -> QMenu:
        return self.commands.menus[name]

    def show_tab(self, widget: QWidget) -> None:
        self.tabs.setTabVisible(self.tabs.indexOf(widget), True)
        self.docks.expand_action.setChecked(True)
        self.tabs.setCurrentWidget(widget)

    def _update_tabs(self) -> None:
        """Show the tabs that apply to the design. The current tab stays while it is expanded."""
        design, tabs = self.document.committed, self.tabs
        applies: dict[QWidget, bool] = {
            self.table: True,
            self.measurements_tab: design.measured is not None or design.drive_test is not None,
            self.catalogue: bool(design.catalogue),
        }
        for index in range(tabs.count()):
            tab = tabs.widget(index)
            assert tab is not None
            is_open = index == tabs.currentIndex() and self.docks.expand_action.isChecked()
            is_visible = is_open or applies.get(tab, has_sensors(design) or bool(design.plans))
            if is_visible != tabs.isTabVisible(index):
                tabs.setTabVisible(index, is_visible)
        self._display_row.setVisible(has_sensors(design))

    def _show_catalogue(self) -> None:
        self.show_tab(self.catalogue)

    def _activate_lasso(self) -> None:
        self.canvas.set_tool(LassoTool(self.canvas, self.select_tool))
        self.canvas.setFocus()

    def _activate_keep_out_tool(self) -> None:
        self.canvas.set_tool(self.keep_out_tool)
        self.canvas.setFocus()

    def _list_selection(self) -> None:
        self.table.sensors.move_to_top(self.document.selection)
        self.table.scrollToTop()
        self.show_tab(self.table)

    def open_initial_design(self, path: Path | None) -> None:
        """Open unsaved work from a crash, else `path`, else an example."""
        if prompt_recovery(self.document, self.autosave, self.files, self.dialogs):
            return
        if path is None:
            self.files.open_example(next(iter(EXAMPLES)))
        else:
            self.files.open(path)

    def set_appearance(self, appearance: str) -> None:
        self.settings.setValue("theme", appearance)
        self._apply_theme()

    def on_escape(self) -> None:
        """Cancel the first that applies: a gesture, a run, the tool, or the selection."""
        self.runs.baseline_worker.cancel()
        if self.canvas.tool.cancel():
            self.canvas.update()
        elif self.worker.busy:
            self.worker.stop()
        elif self.files.worker.busy:
            self.files.worker.cancel()
        elif self.exporter.worker.busy:
            self.exporter.cancel()
        elif self.canvas.tool is not self.select_tool:
            self.canvas.set_tool(self.select_tool)
        elif self.focusWidget() is not self.canvas:
            self.canvas.setFocus()
        else:
            self.document.select()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        path = next(Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile())
        event.acceptProposedAction()
        # A dialog opened from within the drop would hold up the program that the file came from.
        QTimer.singleShot(0, self, partial(self.open_dropped, path))

    def open_dropped(self, path: Path) -> bool:
        """Add a picture, drawing, terrain or tile file to the design and return True, or else open `path`."""
        if path.suffix.lower() in EXTENSIONS:
            self.site_picture.load_file(path)
        elif path.suffix.lower() == ".dxf":
            self.drawing.add_or_open(path, self.files.open)
        elif is_terrain(path):
            self.terrain.add_terrain(path)
        elif path.suffix.lower() == ".mbtiles":
            self.base_map.choose_map(str(path))
        else:
            self.files.open(path)
            return False
        return True

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.files.confirm_discard():
            event.ignore()
            return
        self.docks.save_layout(self.settings)
        self.settings.sync()
        self.hide()
        self.closing.emit()
        workers = self.findChildren(Worker)
        for worker in workers:
            worker.stop()
        for worker in workers:
            worker.close()
        self.autosave.close()
        # The stack clears itself on destruction, and would signal components that are already destroyed.
        self.document.undo_stack.blockSignals(True)

    def _reset_state(self) -> None:
        """Reset the tool and focus the canvas, so that tool shortcuts are not typed into a field."""
        self.find_box.clear()
        self.canvas.set_tool(self.select_tool)
        self.canvas.setFocus()

    def _apply_theme(self) -> None:
        apply_appearance(self.settings.get_text("theme"))
        self.tool_bar.update_icons()
        self.sensor_palette.update_icons()
        self.progress_plot.apply_theme()
        self.canvas.update()

    def _show_state(self) -> None:
        document, undo_stack, commands = self.document, self.document.undo_stack, self.commands
        # Qt reads [*] in a title as the place for its own mark, unless it is doubled.
        self.setWindowTitle(f"{(document.name or 'Untitled').replace('[*]', '[*][*]')}[*] – Sinkplan")
        self.setWindowModified(document.modified)
        self._update_tabs()
        for name, possible, step in (
            ("undo", undo_stack.canUndo(), undo_stack.undoText()),
            ("redo", undo_stack.canRedo(), undo_stack.redoText()),
        ):
            commands[name].setEnabled(possible)
            commands[name].setText(
                f"&{name.capitalize()} {escape_mnemonics(step[:1].lower() + step[1:])}".strip()
            )
        for name in ("cut", "copy", "sink", "enable"):
            commands[name].setEnabled(len(document.selection) > 0)
