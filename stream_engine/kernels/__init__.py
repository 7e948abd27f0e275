"""Numba functions over plain arrays, one file per method."""
