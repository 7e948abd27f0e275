"""Fitting calibrations, and the files that hold them."""
