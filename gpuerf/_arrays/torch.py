"""PyTorch tensors, without a copy and with autograd."""

import contextlib
import importlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import torch

from gpuerf._arrays import Call, dlpack, each
from gpuerf._arrays.derivatives import jacobian
from gpuerf._arrays.dtypes import PYTHON_SCALARS, choose_loop
from gpuerf._backends.loop import Function


def apply(call: Call, function: Function, arguments: Sequence[Any], dtype: Any) -> Any:
    device = max((a.device for a in arguments if torch.is_tensor(a)), key=lambda d: d.type != "cpu")
    if device.type not in ("cpu", "cuda"):
        raise TypeError(f"gpuerf runs on the CPU and on CUDA, not on {device}")
    operands = [a if type(a) in PYTHON_SCALARS else _tensor(a) for a in arguments]
    samples = [np.empty(0, _numpy_dtype(a.dtype)) if torch.is_tensor(a) else a for a in operands]
    loop = choose_loop(function, samples, _numpy_dtype(dtype))
    common = getattr(torch, loop.dtype.name)

    def cast(operand: Any) -> torch.Tensor:
        if not torch.is_tensor(operand):
            return torch.tensor(operand, dtype=common, device=device)
        if operand.ndim and operand.device != device:
            raise TypeError(f"{function.name} got tensors on {operand.device} and on {device}")
        return operand.to(device, common)

    # Autograd knows how to undo the casts and the broadcast.
    return _Elementwise.apply(call, function, *torch.broadcast_tensors(*map(cast, operands)))


def _tensor(argument: Any) -> torch.Tensor:
    return argument if torch.is_tensor(argument) else torch.as_tensor(np.array(argument))


def _numpy_dtype(dtype: Any) -> Any:
    if not isinstance(dtype, torch.dtype):
        return dtype
    kept = {torch.float32: np.float32, torch.complex64: np.complex64}
    return kept.get(dtype, np.complex128 if dtype.is_complex else np.float64)


@contextlib.contextmanager
def _on_stream_of(tensor: torch.Tensor) -> Iterator[None]:
    """Launch on PyTorch's own stream, whose allocator assumes that it is the only user."""
    if not tensor.is_cuda:
        yield
        return
    cuda = importlib.import_module("cupy").cuda
    stream = torch.cuda.current_stream(tensor.device)
    with torch.cuda.device(tensor.device), cuda.Device(tensor.device.index):
        by_protocol = hasattr(cuda.Stream, "from_external") and hasattr(stream, "__cuda_stream__")
        borrow = cuda.Stream.from_external if by_protocol else cuda.ExternalStream
        with borrow(stream if by_protocol else stream.cuda_stream):
            yield


def _view(tensor: torch.Tensor) -> Any:
    # DLPack carries neither the lazy conjugate bit nor the lazy sign bit.
    plain = tensor.detach().resolve_conj().resolve_neg()
    return plain.numpy() if plain.device.type == "cpu" else dlpack.view(plain)


class _Elementwise(torch.autograd.Function):  # type: ignore[misc]
    """Takes tensors of one shape and dtype."""

    @staticmethod
    def forward(call: Call, function: Function, *inputs: torch.Tensor) -> Any:
        outputs = tuple(torch.empty_like(inputs[0]) for _ in range(function.outputs))
        with _on_stream_of(inputs[0]):
            call(function.name, list(map(_view, inputs)), tuple(map(_view, outputs)))
        return outputs if function.outputs > 1 else outputs[0]

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        ctx.call, ctx.function, *tensors = inputs
        ctx.save_for_backward(*tensors)
        ctx.save_for_forward(*tensors)

    @staticmethod
    def backward(ctx: Any, *gradients: torch.Tensor) -> Any:
        columns = zip(*jacobian(ctx.call, ctx.function.name, ctx.saved_tensors), strict=True)
        return None, None, *(_dot([d.conj() for d in column], gradients) for column in columns)

    @staticmethod
    def jvp(ctx: Any, *tangents: Any) -> Any:
        rows = jacobian(ctx.call, ctx.function.name, ctx.saved_tensors)
        return each(lambda row: _dot(row, tangents[2:]), tuple(rows) if len(rows) > 1 else rows[0])

    @staticmethod
    def vmap(_info: Any, in_dims: Any, call: Call, function: Function, *inputs: Any) -> Any:
        batched = (
            x if k is None else x.movedim(k, 0) for x, k in zip(inputs, in_dims[2:], strict=True)
        )
        return apply(call, function, list(batched), None), 0


def _dot(first: Sequence[Any], second: Sequence[Any]) -> Any:
    return sum(a * b for a, b in zip(first, second, strict=True))
