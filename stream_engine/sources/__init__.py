"""From what the user names to an open source."""
