"""Python's views of kernel state: a sensor's whole buffer, quick reads of its results, and small shared records."""

import ctypes
import functools
import struct
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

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
        self._floats: set[str] = set()
        layout, end = "=", 0
        for path in paths:
            for name, dtype, offset in _numbers(path):
                code = _STRUCT_CODES[dtype.base.kind]
                layout += f"{offset - end}x{dtype.itemsize // dtype.base.itemsize}{code}"
                end = offset + dtype.itemsize
                self.names.append(name)
                if code == "d":
                    self._floats.add(name)
        self.values = struct.Struct(layout).unpack_from

    @functools.cached_property
    def fill(self) -> Callable[[Message, bytearray], int]:
        """Sets these fields in a message from a state's buffer, except where they are NaN. Returns a bit for each NaN.

        Its source is written out, as `dataclasses` does it, because a loop over the names takes half as long again.
        """
        lines = ["def fill(message, buffer):", f"{', '.join(self.names)}, = values(buffer)", "nans = 0"]
        for bit, name in enumerate(self.names):
            line = f"message[{name!r}] = {name}"
            is_float = name in self._floats
            lines += [f"if {name} == {name}: {line}", f"else: nans += {1 << bit}"] if is_float else [line]
        scope: dict[str, Any] = {"values": self.values}
        exec("\n    ".join([*lines, "return nans"]), scope)
        return cast(Callable[[Message, bytearray], int], scope["fill"])


def array_in(path: str) -> Callable[[bytearray], NDArray[Any]]:
    """Gives a view of one array of a `Chain`, from a state's buffer."""
    dtype, offset = _find(path)
    return lambda buffer: np.ndarray(dtype.shape, dtype.base, buffer, offset)


def _numbers(path: str) -> Iterator[tuple[str, np.dtype[Any], int]]:
    """The name, type and offset of each number or array at this path."""
    dtype, offset = _find(path)
    for member in dtype.names or ():
        yield from _numbers(f"{path}.{member}")
    if not dtype.names:
        yield path.rpartition(".")[2], dtype, offset


def _find(path: str) -> tuple[np.dtype[Any], int]:
    dtype: np.dtype[Any] = dtype_of(Chain)
    offset = 0
    for name in path.split("."):
        assert dtype.fields is not None
        dtype, within, *_ = dtype.fields[name]
        offset += within
    return dtype, offset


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
