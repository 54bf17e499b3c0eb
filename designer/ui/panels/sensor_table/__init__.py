"""The table of sensors."""
