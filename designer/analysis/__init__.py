"""One module for each further analysis of a design."""
