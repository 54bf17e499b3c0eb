"""The compiled flow kernel, and exact cuts on it."""
