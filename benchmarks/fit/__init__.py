"""Refits the engine's fitted constants, and measures each fit on people whom it has not seen.

`python -m benchmarks.fit NAME` calls `main(data)` in this package's module NAME, so a new fit is one new file.
"""
