"""Draggable what-if jammers on the canvas. They do not edit the design."""
