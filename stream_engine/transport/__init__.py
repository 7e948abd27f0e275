"""ZeroMQ sockets, their keys and their addresses."""
