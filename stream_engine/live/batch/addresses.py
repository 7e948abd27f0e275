"""What a kernel can do with a raw address. Whoever stores an address keeps what it points to alive.

An array that Python passes to a kernel costs microseconds on a core that has been asleep. An address costs nothing.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray


def _record_at(_: Any, address: Any, layout: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return layout.dtype(types.intp, layout), generate


def _array_at(_: Any, address: Any, length: Any, layout: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.return_type)(context, builder)
        size = context.get_constant(types.intp, context.get_abi_sizeof(array.data.type.pointee))
        data = builder.inttoptr(arguments[0], array.data.type)
        context.populate_array(
            array, data=data, shape=[arguments[1]], strides=[size], itemsize=size, meminfo=None
        )
        return array._getvalue()

    return types.Array(layout.dtype, 1, "C")(types.intp, types.intp, layout), generate


def _address_of_bytes(_: Any, content: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(content)(context, builder, arguments[0]).data
        return builder.ptrtoint(data, context.get_value_type(types.intp))

    return types.intp(content), generate


record_at: Callable[[int, np.dtype[Any]], Any] = intrinsic(_record_at)
array_at: Callable[[int, int, np.dtype[Any]], NDArray[Any]] = intrinsic(_array_at)
address_of_bytes: Callable[[bytes], int] = intrinsic(_address_of_bytes)
