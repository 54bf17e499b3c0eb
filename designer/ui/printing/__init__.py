"""Exports: pictures and the report, which need no display, and the command that exports a plan."""
