"""The record that a sensor's link shares with the batch path's kernel."""


class Intake:
    """Whether the link takes samples by that path, and the latest block that it took by any."""

    open: bool
    held: bool  # samples wait in the ring buffer
    heard_s: float  # on the wall clock
    first_s: float
    last_s: float
