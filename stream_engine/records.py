"""Small records that Python and kernels both change. Their fields are as quick to use as an object's."""

import ctypes
import functools
from typing import Any, TypeVar, cast

import numpy as np

from .kernels.state import dtype_of

State = TypeVar("State")


def shared_record(layout: type[State], content: bytes | None = None) -> State:
    kind = _structure(cast(type, layout))
    return cast(State, kind() if content is None else kind.from_buffer_copy(content))


def address_of(record: Any) -> int:
    return ctypes.addressof(record)


@functools.cache
def _structure(layout: type) -> Any:
    def reduce(record: Any) -> tuple[Any, ...]:
        return shared_record, (layout, bytes(record))

    fields = [
        (name, np.ctypeslib.as_ctypes_type(dtype_of(layout)[name])) for name in dtype_of(layout).names or ()
    ]
    return type(
        layout.__name__, (ctypes.Structure,), {"_fields_": fields, "__slots__": (), "__reduce__": reduce}
    )
