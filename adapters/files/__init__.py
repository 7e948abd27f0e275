"""Recordings as devices and apps write them."""
