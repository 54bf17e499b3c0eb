"""The open document, its files, and the background jobs that run on it."""
