"""Positions in the plane and on the Earth, and the discs around them."""
