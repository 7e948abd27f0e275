"""The one exception that users are meant to see."""


class StridestreamError(Exception):
    """Bad input or a missing resource. The text is one line that names the cause and the fix."""
