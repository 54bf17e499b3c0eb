"""Export an analysis result, or the design that it proposes."""

from pathlib import Path

from designer.analysis.budget import relax_requirement
from designer.analysis.result import AnalysisResult
from designer.model.edits import with_proposal
from designer.planning.result import PlanResult
from designer.ui.printing.exporter import Exporter, get_plan_file_types, write_plan
from designer.ui.state.document import Document

_FORMAT_NAMES = {".csv": "CSV table", ".xlsx": "Excel table", ".json": "JSON"}


def export_result(
    exporter: Exporter, document: Document, result: AnalysisResult, proposal: PlanResult | None
) -> None:
    native_formats, current_design, name, style = (
        result.native_formats,
        document.design,
        document.name,
        exporter.get_style(),
    )
    file_types = {_FORMAT_NAMES[extension]: extension for extension in native_formats}
    if result.proposes_design:
        file_types |= {
            name: extension
            for name, extension in get_plan_file_types().items()
            if extension not in native_formats
        }

    def write_file(path: Path) -> None:
        if proposal is None or path.suffix.lower() in native_formats:
            result.write(path)
            return
        # The background, name and saved plans can change without invalidating the result.
        design = with_proposal(current_design, proposal.design)
        write_plan(path, relax_requirement(design, proposal), proposal, name, style, exporter.is_cancelled)

    exporter.export_file("Export answer", file_types, result.topic, write_file)
