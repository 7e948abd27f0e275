"""The synchronous pipeline: entries in, messages out."""
