"""Column interpretation. The readers only extract columns; their roles and values are determined here."""
