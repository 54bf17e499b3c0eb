"""Sinkplan on the user's system: what Qt needs of it, and the entry in its applications menu."""
