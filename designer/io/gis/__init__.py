"""Formats of features on the Earth: points are sensors, and some lines are links."""
