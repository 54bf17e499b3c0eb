"""Instances, peers and output helpers that the benchmarks share."""
