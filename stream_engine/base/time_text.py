"""Times as people read them."""


def clock_text(time_s: float) -> str:
    """To the nearest second: 4:05, 1:04:05 or −0:30."""
    minutes, seconds = divmod(round(abs(time_s)), 60)
    text = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}" if minutes >= 60 else f"{minutes}:{seconds:02}"
    return f"−{text}" if round(time_s) < 0 else text


def stopwatch_text(time_s: float) -> str:
    """The whole seconds that have passed, so that a running clock is never ahead."""
    return clock_text(max(int(time_s), 0))
