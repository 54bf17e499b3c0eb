"""Sinkplan's own format, and the part of it that other formats carry along."""

from designer.io.project.file import EXTENSION, FORMAT_NAME, deserialize, read, serialize, write

__all__ = ["EXTENSION", "FORMAT_NAME", "deserialize", "read", "serialize", "write"]
