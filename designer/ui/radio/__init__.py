"""The radio model in the window: its settings, the terrain, a link's budget, and the measurements."""
