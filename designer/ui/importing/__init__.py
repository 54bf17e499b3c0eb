"""The import preview for files and pasted rows."""
