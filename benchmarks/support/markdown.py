"""Write a benchmark's results into docs/performance.md."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "performance.md"


def format_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def replace_section(name: str, markdown: str) -> None:
    """Replace the text between `<!-- name -->` and `<!-- /name -->`, or add it at the end."""
    page = PAGE.read_text(encoding="utf-8")
    section = f"<!-- {name} -->\n{markdown.strip()}\n<!-- /{name} -->"
    page, result = re.subn(f"<!-- {name} -->.*<!-- /{name} -->", lambda _: section, page, flags=re.DOTALL)
    PAGE.write_text(page if result else f"{page}\n{section}\n", encoding="utf-8")
