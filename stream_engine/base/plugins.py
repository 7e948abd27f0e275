"""Entry points: how the engine reaches adapters and dashboards without importing them."""

import difflib
import functools
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Literal

from ..errors import StridestreamError

Group = Literal["adapters", "outputs", "dashboards", "tools"]


def load_plugin(group: Group, name: str) -> Any:
    known = _installed(group)
    if name not in known:
        nearest = difflib.get_close_matches(name, known, n=1)
        fix = f"did you mean {nearest[0]!r}?" if nearest else f"there are {', '.join(plugin_names(group))}"
        raise StridestreamError(f"{name!r} is not one of the installed {group}: {fix}")
    return known[name].load()


def plugin_names(group: Group) -> list[str]:
    return sorted(_installed(group))


@functools.cache
def _installed(group: Group) -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=f"stream_engine.{group}")}
