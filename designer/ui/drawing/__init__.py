"""The painters that the canvas, the pictures and the report share."""
