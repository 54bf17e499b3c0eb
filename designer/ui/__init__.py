"""The window and the pictures: the only package that imports Qt."""
