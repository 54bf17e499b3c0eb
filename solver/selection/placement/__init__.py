"""New sinks that can stand anywhere."""
