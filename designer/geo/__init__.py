"""Projections, terrain, floor plans, walls, map tiles and sensor placement patterns."""
