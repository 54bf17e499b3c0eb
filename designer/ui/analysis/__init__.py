"""The analysis tab, and each analysis's view on the canvas."""
