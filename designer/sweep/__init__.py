"""Many plans at once: every combination of files, radii, α, methods and seeds, one row each."""

from designer.sweep.cases import Case, Row, SweepGrid
from designer.sweep.cluster import run_on_cluster
from designer.sweep.local import run_locally
from designer.sweep.results import SweepProgress, read_rows, run_sweep

__all__ = [
    "Case",
    "Row",
    "SweepGrid",
    "SweepProgress",
    "read_rows",
    "run_locally",
    "run_on_cluster",
    "run_sweep",
]
