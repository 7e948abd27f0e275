"""Bluetooth Low Energy devices. `source.py` holds the connection loop, and each device has a driver."""
