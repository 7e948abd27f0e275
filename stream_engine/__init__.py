"""Stridestream: a real-time running-gait engine.

`__init__.pyi` lists the whole public API, which is `__all__`. Each name is imported on first use, so that a
subscriber never loads Numba.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
