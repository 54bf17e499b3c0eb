"""Formats of nodes and edges, and the scenarios of network simulators."""
