"""The canvas widget, and the base class of its tools."""
