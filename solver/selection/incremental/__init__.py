"""A solution that the heuristics update and revert move by move."""
