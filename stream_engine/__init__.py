"""Stridestream: a real-time running-gait engine.

`__all__` is the whole public API. Each name is imported on first use, so that a subscriber never loads Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .adapter import Adapter, Inlet, Port, Replay, Source
    from .block import Block
    from .clock import DeviceClock
    from .engine import Engine
    from .errors import StridestreamError
    from .offline import analyze
    from .pipeline import Pipeline
    from .settings import Athlete, Sensor
    from .subscriber import subscribe

__all__ = [
    "Adapter",
    "Athlete",
    "Block",
    "DeviceClock",
    "Engine",
    "Inlet",
    "Pipeline",
    "Port",
    "Replay",
    "Sensor",
    "Source",
    "StridestreamError",
    "analyze",
    "subscribe",
]

_MODULES = {
    "Adapter": "adapter",
    "Athlete": "settings",
    "Block": "block",
    "DeviceClock": "clock",
    "Engine": "engine",
    "Inlet": "adapter",
    "Pipeline": "pipeline",
    "Port": "adapter",
    "Replay": "adapter",
    "Sensor": "settings",
    "Source": "adapter",
    "StridestreamError": "errors",
    "analyze": "offline",
    "subscribe": "subscriber",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
