"""Fast sums inside JAX, with derivatives. Start at `apply`."""

from collections.abc import Callable, Sequence
from typing import Any, Unpack

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jax.typing import ArrayLike

from ._arguments import number_array
from ._errors import input_error
from ._formula import formula
from ._options import PlanOptions
from ._plan_cache import cache
from ._points import Points
from ._sums import Sum, apply_in, tangent

__all__ = ["apply", "cache"]


def apply(
    kernel: Callable[..., formula] | formula,
    targets: ArrayLike | Points,
    sources: ArrayLike | Points,
    f: ArrayLike,
    *parameters: ArrayLike,
    **options: Unpack[PlanOptions],
) -> jax.Array:
    """`st.plan(kernel(*parameters), targets, sources, **options) @ f`, as an operation of JAX.

    `kernel` gets a formula for each parameter, which may be a number, a vector or a matrix, and returns a formula.
    Without parameters it may be the formula itself. The result has derivatives of any order by the points, f and the
    parameters, each a fast sum, and works under `jit` and `vmap`. `cache` keeps the last plans.

    JAX has float64 only after `jax.config.update("jax_enable_x64", True)`. In float32, a tolerance below 1e-4 needs the
    option `dtype="float64"`.
    """
    result: jax.Array = apply_in(_Jax(), kernel, (targets, sources), f, parameters, options)
    return result


class _Jax:
    name = "jax"

    def array(self, name: str, given: object) -> Any:
        if not any(isinstance(each, jax.Array) for each in jax.tree.leaves(given)):
            given = number_array(name, given)
            narrowed = jax.dtypes.canonicalize_dtype(given.dtype)
            if narrowed.kind in "iu" and not np.array_equal(given.astype(narrowed), given):
                raise input_error(f"{name} has integers that {narrowed} cannot hold: turn on jax_enable_x64")
        array = jnp.asarray(given)
        is_half = jnp.issubdtype(array.dtype, jnp.floating) and array.dtype.itemsize < 4
        return array.astype(np.float32) if is_half else array

    def dtype(self, array: Any) -> np.dtype[Any]:
        dtype: np.dtype[Any] = array.dtype
        return dtype

    def cast(self, array: Any, dtype: np.dtype[Any]) -> Any:
        return array.astype(dtype)

    def run(self, which: Sum, f: Any, *operands: Any) -> Any:
        return _sum.bind(f, *operands, which=which)


def _on_host(*arrays: Any, which: Sum) -> Any:
    return which.evaluate(*map(np.asarray, arrays))


def _abstract(f: Any, *operands: Any, which: Sum) -> Any:
    return f.update(shape=which.result_shape(f.shape[2]), weak_type=False)


def _called_back(f: Any, *operands: Any, which: Sum) -> Any:
    result = jax.ShapeDtypeStruct(which.result_shape(f.shape[2]), f.dtype)
    return jax.pure_callback(lambda *arrays: _on_host(*arrays, which=which), result, f, *operands)


def _jvp(primals: Sequence[Any], tangents: Sequence[Any], *, which: Sum) -> tuple[Any, Any]:
    given = [None if isinstance(each, ad.Zero) or each.dtype == jax.dtypes.float0 else each for each in tangents]
    result = _sum.bind(*primals, which=which)
    if all(each is None for each in given):
        return result, jnp.zeros_like(result)
    return result, tangent(_Jax(), which, primals[0], primals[1:], given)


def _transpose(g: Any, f: Any, *operands: Any, which: Sum) -> list[Any]:
    if any(map(ad.is_undefined_primal, operands)):
        raise input_error("a sum is linear in f alone, and has no transpose in its points or parameters")
    return [
        None if isinstance(g, ad.Zero) else _sum.bind(g, *operands, which=which.transposed()),
        *[None] * len(operands),
    ]


def _batched(arrays: Sequence[Any], axes: Sequence[int | None], *, which: Sum) -> tuple[Any, int]:
    """A batch of coefficients is more columns for one plan. Any other batch takes a plan for each member."""
    if axes[0] is not None and all(axis is None for axis in axes[1:]):
        f = jnp.moveaxis(arrays[0], axes[0], 3)
        result = _sum.bind(f.reshape(*f.shape[:2], f.shape[2] * f.shape[3]), *arrays[1:], which=which)
        return result.reshape(*result.shape[:2], *f.shape[2:]), 3

    def member(own: dict[int, Any]) -> Any:
        return _sum.bind(*(own.get(k, array) for k, array in enumerate(arrays)), which=which)

    batches = {k: jnp.moveaxis(arrays[k], axis, 0) for k, axis in enumerate(axes) if axis is not None}
    return jax.lax.map(member, batches), 0


# A primitive, unlike a custom_vjp, has both modes, and leaves out the sums for what is not differentiated.
_sum = Primitive("swallowtail_sum")
_sum.def_impl(lambda *arrays, which: jnp.asarray(_on_host(*arrays, which=which)))
_sum.def_abstract_eval(_abstract)
mlir.register_lowering(_sum, mlir.lower_fun(_called_back, multiple_results=False))
ad.primitive_jvps[_sum] = _jvp
ad.primitive_transposes[_sum] = _transpose
batching.primitive_batchers[_sum] = _batched
