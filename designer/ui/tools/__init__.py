"""The canvas's mouse tools."""
