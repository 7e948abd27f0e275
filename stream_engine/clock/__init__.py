"""Clocks: the run's own, and each device's mapped onto it."""

from .device import DeviceClock, Stamps

__all__ = ["DeviceClock", "Stamps"]
