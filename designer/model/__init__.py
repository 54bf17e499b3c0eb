"""The design, its schema and its edits."""
