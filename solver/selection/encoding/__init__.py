"""Encoding a network, its equipment and its requirement as candidates and constraints."""
