"""The formulation that the engine solves: candidates and constraints."""
