"""Reductions that shrink a problem and keep its optimum."""
