"""Sink selection: every problem variant is formulated for one engine."""
