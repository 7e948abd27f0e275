"""Stridestream: a real-time running-gait engine."""
