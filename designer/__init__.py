"""The application without Qt: designs, links from positions, files and answers."""

__version__ = "1.0.0"
