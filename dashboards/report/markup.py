"""HTML in which every plain string is escaped, and the ways that the report writes values."""

from collections.abc import Iterable
from html import escape

from stream_engine.base.time_text import clock_text
from stream_engine.placements import TRUNK
from stream_engine.review.logs import AthleteLog, SensorLog

Content = str | None | Iterable["Content"]


class Html(str):
    """Text that is already markup."""


def join(*content: Content) -> Html:
    parts: list[str] = []
    for part in content:
        if isinstance(part, str):
            parts.append(part if isinstance(part, Html) else escape(part))
        elif part is not None:
            parts.append(join(*part))
    return Html("".join(parts))


def tag(name: str, *content: Content, **attributes: str | None) -> Html:
    """`name` may carry classes, as in `p.note`. An underscore in an attribute's name is a hyphen."""
    element, *classes = name.split(".")
    given = {"class": " ".join(filter(None, classes)) or None, **attributes}
    spelled = "".join(f' {key.replace("_", "-")}="{escape(value)}"' for key, value in given.items() if value)
    return Html(f"<{element}{spelled}>{join(*content)}</{element}>")


def section(title: str, *content: Content) -> Html:
    return tag("section", tag("h2", title), *content)


def table(headings: Iterable[Content], rows: Iterable[Iterable[Content]], kind: str = "") -> Html:
    head = tag("thead", tag("tr", (tag("th", heading, scope="col") for heading in headings)))
    body = tag("tbody", (tag("tr", (tag("td", cell) for cell in row)) for row in rows))
    return tag("div.scroll", tag(f"table.{kind}", head, body))


def under(text: Content, detail: str | None) -> Html:
    return join(text, tag("small", detail) if detail else None)


def times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count:,} times")


def from_to(start_s: float, end_s: float) -> str:
    return f"{clock_text(start_s)}–{clock_text(end_s)}"


def listed(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def place(log: SensorLog) -> str:
    """Such as `left foot`, or the name that the user gave."""
    sensor = log.sensor
    if sensor.name or not sensor.placement:
        return sensor.label if sensor.placement else sensor.label.replace("-pair", " pair")
    where = "sensor" if log.placement == "auto" else str(log.placement).replace("-", " ")
    return f"{sensor.side} {where}" if sensor.side and log.placement not in TRUNK else where


def place_named(log: AthleteLog, sensor: str) -> str:
    return place(log.sensors[sensor]) if sensor in log.sensors else sensor


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
