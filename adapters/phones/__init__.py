"""Phones as motion sensors, through the Sensor Logger and phyphox apps."""
