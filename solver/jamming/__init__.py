"""A jammer that silences a disc: its loss at a position, and its worst position."""
