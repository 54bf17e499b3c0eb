"""Finding and reading the position columns of a table."""
