"""The separators: each finds one family of valid inequalities that a relaxed solution violates."""
