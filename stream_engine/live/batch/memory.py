"""Reaching a record by its address, so that one call can serve many sensors. Whoever stores an address keeps
its record alive."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ...kernels.jit import kernel

CACHE_LINE_BYTES = 64

# Makes a function of one address, from a function that writes its LLVM instructions.
_instructions: Callable[[Callable[[Any, Any], Any]], Callable[[int], Any]] = intrinsic


@_instructions
def pointer(_: Any, address: Any) -> Any:
    """An address in the form that `numba.carray` takes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], cgutils.voidptr_t)

    return types.voidptr(types.int64), generate


@_instructions
def _prefetch_line(_: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        word = cgutils.int32_t
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        to_read, keep_close, is_data = word(0), word(3), word(1)
        builder.call(
            function, [builder.inttoptr(arguments[0], cgutils.voidptr_t), to_read, keep_close, is_data]
        )

    return types.void(types.int64), generate


@kernel
def prefetch(address: int, size_bytes: int) -> None:
    """Ask for memory that will soon be needed, without waiting for it. No address can make this fail."""
    for line in range(address - address % CACHE_LINE_BYTES, address + size_bytes, CACHE_LINE_BYTES):
        _prefetch_line(line)
