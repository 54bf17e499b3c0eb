"""Partial covering with relays: the routing rules of a selection, reduced to devices and merged clients."""
