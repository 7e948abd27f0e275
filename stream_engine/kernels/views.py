"""Python's views of kernel state: a sensor's whole buffer, quick reads of its results, and small shared records."""

import ctypes
import functools
import struct
from typing import Any, TypeVar, cast

import numpy as np

from ..wire import Message
from .chain import Chain, ChainArray
from .contacts.detectors import set_fitted
from .state import dtype_of

State = TypeVar("State")

_STRUCT_CODES = {"f": "d", "i": "q", "b": "?"}


class SensorState:
    """Three views of the same memory, allocated once."""

    def __init__(self, buffer: bytearray | None = None) -> None:
        self.buffer = bytearray(dtype_of(Chain).itemsize) if buffer is None else buffer
        self.array: ChainArray = np.frombuffer(self.buffer, dtype_of(Chain))
        # Convenient but slow, at a microsecond or two for each dot: for settings and rare reads.
        self.chain = cast(Chain, self.array.view(np.recarray)[0])
        if buffer is None:
            set_fitted(self.chain.detectors)

    def __reduce__(self) -> tuple[Any, ...]:
        return SensorState, (self.buffer,)


class Fields:
    """Reads some fields of a `Chain` in one step.

    Each path, such as `effort.result.full`, names a number, or a record or an array of numbers. Give them in
    the order in which they are declared.
    """

    def __init__(self, *paths: str) -> None:
        self.names: list[str] = []
        layout, end = "=", 0
        for path in paths:
            dtype, offset = dtype_of(Chain), 0
            for name in path.split("."):
                dtype, offset = _member(dtype, name, offset)
            members = (
                {n: _member(dtype, n, offset) for n in dtype.names}
                if dtype.names
                else {name: (dtype, offset)}
            )
            for name, (dtype, offset) in members.items():
                layout += (
                    f"{offset - end}x{dtype.itemsize // dtype.base.itemsize}{_STRUCT_CODES[dtype.base.kind]}"
                )
                end = offset + dtype.itemsize
                self.names.append(name)
        self.values = struct.Struct(layout).unpack_from

    def filled(self, blank: Message, state: SensorState) -> Message:
        """A copy of `blank` with these fields set, except where they are NaN."""
        message = blank.copy()
        for name, value in zip(self.names, self.values(state.buffer)):  # noqa: B905
            if value == value:
                message[name] = value
        return message


def _member(record: np.dtype[Any], name: str, offset: int) -> tuple[np.dtype[Any], int]:
    assert record.fields is not None
    dtype, within, *_ = record.fields[name]
    return dtype, offset + within


def shared_record(layout: type[State], content: bytes | None = None) -> State:
    """A small record that Python and kernels both change. Its fields are as quick to use as an object's."""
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
