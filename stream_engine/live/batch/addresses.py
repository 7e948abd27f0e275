"""What a kernel can do with a raw address. Whoever stores an address keeps what it points to alive."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import intrinsic


def _record_at(_: Any, address: Any, layout: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return layout.dtype(address, layout), generate


record_at: Callable[[int, np.dtype[Any]], Any] = intrinsic(_record_at)
