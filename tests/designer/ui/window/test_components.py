"""The components work together without a main window."""

import re
from pathlib import Path

import pytest
from PySide6.QtWidgets import QVBoxLayout, QWidget

from designer import io
from designer.ui.analysis.panel import AnalysisPanel
from designer.ui.canvas.canvas import Canvas
from designer.ui.importing.importer import Importer
from designer.ui.panels.plans_tab import PlansTab
from designer.ui.printing.exporter import Exporter
from designer.ui.site.base_map import BaseMapControl
from designer.ui.site.site_picture import PictureControl
from designer.ui.state.document import Document
from designer.ui.state.files import FileController
from designer.ui.state.runs import RunController
from designer.ui.state.worker import Worker
from designer.ui.widgets.dialogs import Dialogs
from designer.ui.widgets.preferences import Preferences
from designer.ui.window.editing import EditController
from tests.designer.ui.helpers import create_chain, mock_file_dialog, wait_until_idle


@pytest.fixture
def owner(qtbot):
    owner = QWidget()
    qtbot.addWidget(owner)
    QVBoxLayout(owner)
    yield owner
    for worker in owner.findChildren(Worker):
        worker.close()


def test_a_plan_is_selected_saved_and_exported_by_the_components_alone(owner, tmp_path, monkeypatch):
    dialogs, document = Dialogs(owner, Preferences(tmp_path, owner)), Document(owner)
    canvas, runs, files = (
        Canvas(document),
        RunController(document, owner, str),
        FileController(document, dialogs),
    )
    exporter, importer = Exporter(runs, dialogs), Importer(canvas, files, dialogs)
    plans, analysis_panel = PlansTab(canvas, dialogs), AnalysisPanel(canvas, runs, exporter)
    editing, base_map = EditController(canvas, importer, {}, dialogs), BaseMapControl(canvas, dialogs)
    picture = PictureControl(canvas, files.worker, dialogs)
    for part in (canvas, plans, analysis_panel):
        owner.layout().addWidget(part)
    owner.show()
    io.write(tmp_path / "site.sinkplan", create_chain())
    files.open(tmp_path / "site.sinkplan")
    wait_until_idle(owner)
    runs.select_sinks()
    wait_until_idle(owner)
    plans.save_action.trigger()
    mock_file_dialog(monkeypatch, tmp_path / "plan.csv")
    exporter.export_plan()
    wait_until_idle(owner)
    assert io.read(tmp_path / "plan.csv").design.sinks == document.design.plans[0].design.sinks != []
    editing.clear_sinks()
    assert document.design.sinks == []
    assert not base_map.show_action.isEnabled()
    assert not picture.actions[-1].isEnabled()


def test_only_the_entry_point_names_the_main_window():
    sources = Path(__file__).parents[4].glob("designer/**/*.py")
    naming = {file.name for file in sources if re.search(r"\bMainWindow", file.read_text(encoding="utf-8"))}
    assert naming == {"main_window.py", "application.py"}
