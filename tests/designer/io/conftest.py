from pathlib import Path

import pytest

from designer.io import ReadOptions, read

# The paths of the data files, by file name.
SAMPLES = {path.name: path for path in Path(__file__).parent.glob("samples/*/*")}
FAULTS = {path.name: path for path in Path(__file__).parent.glob("faults/*/*")}


@pytest.fixture
def read_content(tmp_path):
    """Save text or bytes under a name, and read the file."""

    def open_file(content, name="layout.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, ReadOptions(**options))

    return open_file


def get_positions(imported, digits=6):
    sensors = imported.design.sensors
    return list(
        zip(sensors.id, sensors.x.round(digits).tolist(), sensors.y.round(digits).tolist(), strict=True)
    )


def get_link_rows(imported):
    links = imported.design.links
    return list(zip(links.source, links.target, links.attack_cost.tolist(), strict=True))


def get_warnings(imported):
    return "\n".join(imported.warnings)
