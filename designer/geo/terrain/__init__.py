"""Terrain: raster import, elevation lookup and hillshading."""
