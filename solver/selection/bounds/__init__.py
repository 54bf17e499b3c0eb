"""Lower bounds and optimality proofs."""
