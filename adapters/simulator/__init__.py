"""Seeded runners whose every footfall is known. See docs/simulator.md."""
