"""What a kernel can do with a raw address. Whoever stores an address keeps what it points to alive."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ...kernels.jit import kernel

CACHE_LINE_BYTES = 64
_READ, _INTO_EVERY_CACHE, _DATA = 0, 3, 1


def _record_at(_: Any, address: Any, layout: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return layout.dtype(address, layout), generate


def _prefetch(_: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        form = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, form, "llvm.prefetch.p0")
        options = map(cgutils.int32_t, (_READ, _INTO_EVERY_CACHE, _DATA))
        builder.call(function, [builder.inttoptr(arguments[0], cgutils.voidptr_t), *options])

    return types.void(types.int64), generate


record_at: Callable[[int, np.dtype[Any]], Any] = intrinsic(_record_at)
_prefetch_line: Callable[[int], None] = intrinsic(_prefetch)


@kernel
def prefetch(address: int, size_bytes: int) -> None:
    """Only a hint to the processor, so no address can do harm."""
    for line in range(
        np.int64(address) & -CACHE_LINE_BYTES, np.int64(address) + size_bytes, CACHE_LINE_BYTES
    ):
        _prefetch_line(line)
