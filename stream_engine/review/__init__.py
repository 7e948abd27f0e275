"""A run looked at afterwards: its segments, their figures, and how two runs differ. See docs/reports.md."""
