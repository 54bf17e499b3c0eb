"""The Python API, which the package `sinkplan` exports and the commands call.

The modules here import the numerical libraries lazily, so that a command starts quickly.
"""
