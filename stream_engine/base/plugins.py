"""Entry points: how the engine reaches adapters, dashboards and other packages' analyses without importing them."""

import difflib
import functools
import re
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Literal

from ..errors import StridestreamError
from ..metrics import DATA_ONLY, Metric, register
from ..wire import TOPICS, blank

Group = Literal["adapters", "analyses", "outputs", "dashboards", "tools"]


def load_plugin(group: Group, name: str) -> Any:
    known = _installed(group)
    if name not in known:
        nearest = difflib.get_close_matches(name, known, n=1)
        fix = f"did you mean {nearest[0]!r}?" if nearest else f"there are {', '.join(plugin_names(group))}"
        raise StridestreamError(f"{name!r} is not one of the installed {group}: {fix}")
    return known[name].load()


def plugin_names(group: Group) -> list[str]:
    return sorted(_installed(group))


def known_topics() -> tuple[str, ...]:
    """The engine's topics, and those of the analyses that are installed here."""
    return (*TOPICS, *filter(is_plugin_topic, plugin_names("analyses")))


def is_plugin_topic(name: str) -> bool:
    """Whether an analysis may take this name, which also names its table in an export."""
    return name not in (*TOPICS, "sensors") and bool(re.fullmatch("(?!samples_)[a-z][a-z0-9_]{0,31}", name))


@functools.cache
def analysis_classes() -> dict[str, Any]:
    """Each installed analysis by its topic, or else why it cannot be used. Their fields become metrics."""
    found: dict[str, Any] = {}
    for topic in plugin_names("analyses"):
        try:
            if not is_plugin_topic(topic):
                raise ValueError("its name must be a lower-case word that is not one of the engine's topics")
            kind = load_plugin("analyses", topic)
            if isinstance(kind.fields, str) or blank(topic).keys() & set(kind.fields):
                raise ValueError(
                    "its `fields` must be a tuple of names, and not those that every message has"
                )
            register(*(Metric(f"{topic}.{field}", field, shown=DATA_ONLY) for field in kind.fields))
            found[topic] = kind
        except Exception as error:
            found[topic] = error
    return found


@functools.cache
def _installed(group: Group) -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=f"stream_engine.{group}")}
