"""The files that ship with Sinkplan."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the assets and the manual inside this package. A checkout keeps them at its top.
_ASSETS = _PACKAGE / "assets" if (_PACKAGE / "assets").is_dir() else _PACKAGE.parent / "assets"
MANUAL = _ASSETS.parent / "docs"


def get_asset_path(name: str) -> Path:
    return _ASSETS / name


# The first is shown at the first start.
EXAMPLES = {
    "Campus with a weak spot": get_asset_path("examples/campus.sinkplan"),
    "Office with walls": get_asset_path("examples/office.sinkplan"),
    "An office of three floors": get_asset_path("examples/building.sinkplan"),
    "Vineyard, outdoors": get_asset_path("examples/vineyard.sinkplan"),
    "Street lighting": get_asset_path("examples/streets.sinkplan"),
    "A town's water meters": get_asset_path("examples/town.sinkplan"),
    "Rain gauges in the hills": get_asset_path("examples/hills.sinkplan"),
    "Equally connected: robust": get_asset_path("examples/figure1a.sinkplan"),
    "Equally connected: fragile": get_asset_path("examples/figure1b.sinkplan"),
}
