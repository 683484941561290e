"""Fast sums inside PyTorch, with derivatives. Start at `apply`."""

from collections.abc import Callable, Sequence
from typing import Any, Unpack

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch.autograd import forward_ad

from ._arguments import exact_copy, number_array
from ._formula import formula
from ._options import PlanOptions
from ._plan_cache import cache
from ._points import Points
from ._sums import Sum, apply_in, cotangent, tangent

__all__ = ["apply", "cache"]


def apply(
    kernel: Callable[..., formula] | formula,
    targets: torch.Tensor | Points,
    sources: torch.Tensor | Points,
    f: torch.Tensor | ArrayLike,
    *parameters: torch.Tensor | ArrayLike,
    **options: Unpack[PlanOptions],
) -> torch.Tensor:
    """`st.plan(kernel(*parameters), targets, sources, **options) @ f`, as an operation of PyTorch.

    `kernel` gets a formula for each parameter, which may be a number, a vector or a matrix, and returns a formula.
    Without parameters it may be the formula itself. The result has derivatives of any order by the points, f and the
    parameters, each a fast sum, and works under `torch.func` and `torch.compile`. `cache` keeps the last plans.

    In float32, a tolerance below 1e-4 needs the option `dtype="float64"`.
    """
    if isinstance(dtype := options.get("dtype"), torch.dtype):
        options["dtype"] = _name_of(dtype)
    result: torch.Tensor = _uncompiled(_Torch(), kernel, (targets, sources), f, parameters, options)
    return result


_uncompiled = torch.compiler.disable(apply_in)


def _name_of(dtype: torch.dtype) -> str:
    return str(dtype).removeprefix("torch.")


def _has_tensor(given: object) -> bool:
    return any(map(_has_tensor, given)) if isinstance(given, list | tuple) else isinstance(given, torch.Tensor)


class _Torch:
    name = "torch"

    def array(self, name: str, given: object) -> Any:
        if isinstance(given, list | tuple) and _has_tensor(given):
            return torch.stack([self.array(name, each) for each in given])
        if not isinstance(given, torch.Tensor):
            array = number_array(name, given, exact=True)
            # PyTorch takes no negative strides, no other byte order and no long double.
            own = array.astype(array.dtype.name, order="C") if array.dtype.kind in "biu" else exact_copy(name, array)
            return torch.from_numpy(own)
        if given.is_complex():
            return given.cfloat() if given.itemsize < 8 else given
        return given.float() if given.is_floating_point() and given.itemsize < 4 else given

    def dtype(self, array: Any) -> np.dtype[Any]:
        return np.dtype(_name_of(array.dtype))

    def cast(self, array: Any, dtype: np.dtype[Any]) -> Any:
        return array.to(getattr(torch, dtype.name))

    def run(self, which: Sum, f: Any, *operands: Any) -> Any:
        return _Function.apply(which, f, *operands)


class _Function(torch.autograd.Function):
    @staticmethod
    def forward(which: Sum, *arrays: torch.Tensor) -> torch.Tensor:
        return torch.from_numpy(which.evaluate(*(each.numpy(force=True) for each in arrays))).to(arrays[0].device)

    @staticmethod
    def setup_context(ctx: Any, inputs: Sequence[Any], output: torch.Tensor) -> None:
        ctx.which = inputs[0]
        ctx.save_for_backward(*inputs[1:])
        ctx.save_for_forward(*inputs[1:])
        ctx.set_materialize_grads(False)

    @staticmethod
    def backward(ctx: Any, *gradients: torch.Tensor | None) -> tuple[Any, ...]:
        """PyTorch's gradients are the conjugates of what the transpose maps."""
        if gradients[0] is None:
            return (None,) * len(ctx.needs_input_grad)
        (f, *operands), g = ctx.saved_tensors, gradients[0].conj()
        by_f = _Function.apply(ctx.which.transposed(), g, *operands).conj() if ctx.needs_input_grad[1] else None
        by_operands = (
            cotangent(_Torch(), ctx.which, f, operands, g, place) if is_needed else None
            for place, is_needed in enumerate(ctx.needs_input_grad[2:])
        )
        return None, by_f, *by_operands

    @staticmethod
    def jvp(ctx: Any, *tangents: torch.Tensor | None) -> Any:
        # PyTorch turns forward mode off here, so that an outer one would silently find zeros. The inputs must then lose
        # the tangents of this level.
        with forward_ad._set_fwd_grad_enabled(True):
            f, *operands = (forward_ad.unpack_dual(each).primal for each in ctx.saved_tensors)
            return tangent(_Torch(), ctx.which, f, operands, tangents[1:])

    @staticmethod
    def vmap(info: Any, in_dims: Sequence[int | None], which: Sum, *arrays: torch.Tensor) -> tuple[Any, int]:
        """A batch of coefficients is more columns for one plan. Any other batch takes a plan for each member."""
        axes = in_dims[1:]
        if axes[0] is not None and all(axis is None for axis in axes[1:]):
            f = arrays[0].movedim(axes[0], 3)
            result = _Function.apply(which, f.flatten(2), *arrays[1:])
            return result.unflatten(2, f.shape[2:]), 3
        members = (
            [array if axis is None else array.select(axis, k) for array, axis in zip(arrays, axes, strict=True)]
            for k in range(info.batch_size)
        )
        return torch.stack([_Function.apply(which, *member) for member in members]), 0
