"""Asks for memory before a kernel needs it. A walk over a large graph otherwise waits for each node in turn."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

AHEAD = 8  # turns of a loop, for each address that depends on another
WORTH_IT = 2**14  # nodes. Fewer stay in the processor's cache


def prefetch(array: np.ndarray, row: int) -> None:
    """A hint, which reads nothing and changes no answer. The row need not exist."""


@overload(prefetch, jit_options={"forceinline": True})
def _in_kernels(array, row):  # type: ignore[no-untyped-def]  # numba wants the two signatures to be the same
    return lambda array, row: _prefetch(array, row)


@intrinsic  # type: ignore[untyped-decorator]
def _prefetch(_: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        held = context.make_array(array)(context, builder, arguments[0])
        offset = builder.mul(arguments[1], builder.extract_value(held.strides, 0))
        address = cgutils.pointer_add(builder, held.data, offset, cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(hint, [address, *map(cgutils.int32_t, (0, 3, 1))])  # to read, into every level, as data

    return types.void(array, types.intp), generate
