"""Invented files in the shapes that real tools write."""

from pathlib import Path

FILES = {path.name: path for path in Path(__file__).parent.glob("files/*/*")}
