"""Exact plans for networks of small treewidth, by dynamic programming over an elimination order."""
