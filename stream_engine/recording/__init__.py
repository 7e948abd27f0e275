"""Recordings: one SQLite file that holds a whole run. docs/recording.md describes the format."""
