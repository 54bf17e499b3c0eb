"""The floors of a building in the window: the switch, the overview, and the commands that edit them."""
