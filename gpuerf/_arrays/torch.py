"""PyTorch tensors, without a copy, with autograd, and inside its compilers."""

import contextlib
import importlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd import forward_ad

from gpuerf._arrays import Call, dlpack, plain
from gpuerf._arrays.dtypes import PYTHON_SCALARS, choose_loop
from gpuerf._arrays.rules import Rules
from gpuerf._backends.loop import Function, find


def apply(enter: Call, function: Function, arguments: Sequence[Any], dtype: Any) -> Any:
    return _evaluate(function.key, dtype, *arguments)


@torch.compiler.allow_in_graph  # type: ignore[untyped-decorator]
def _evaluate(key: str, dtype: Any, *arguments: Any) -> Any:
    """Dynamo does not look inside, since it would refuse a forward derivative."""
    function, device = find(key), device_of(arguments)
    operands = [a if type(a) in PYTHON_SCALARS else _tensor(a) for a in arguments]
    samples = [np.empty(0, _sample_dtype(a)) if torch.is_tensor(a) else a for a in operands]
    common = getattr(torch, choose_loop(function, samples, _numpy_dtype(dtype)).dtype.name)

    def cast(operand: Any) -> Tensor:
        if not torch.is_tensor(operand):
            return filled(operand, common, device)
        if operand.ndim and operand.device != device:
            raise TypeError(f"{function.name} got tensors on {operand.device} and on {device}")
        if operand.device != device and not is_traced(operand):
            return filled(operand.item(), common, device)
        return operand.to(device, common)

    # Autograd knows how to undo the casts and the broadcast.
    return _Elementwise.apply(key, *torch.broadcast_tensors(*map(cast, operands)))


def filled(number: Any, dtype: Any, device: Any) -> Tensor:
    """torch.tensor would make a blocking copy to a GPU, which a captured graph refuses."""
    with np.errstate(all="ignore"):
        rounded = np.array(number, _numpy_dtype(dtype)).item()
    return torch.full((), rounded, dtype=dtype, device=device)


def device_of(arguments: Sequence[Any]) -> Any:
    device = max((a.device for a in arguments if torch.is_tensor(a)), key=lambda d: d.type != "cpu")
    if device.type not in ("cpu", "cuda"):
        raise TypeError(f"gpuerf runs on the CPU and on CUDA, not on {device}")
    return device


def _tensor(argument: Any) -> Tensor:
    return argument if torch.is_tensor(argument) else torch.as_tensor(np.array(argument))


def _sample_dtype(tensor: Tensor) -> Any:
    is_half = tensor.dtype in (torch.float16, torch.bfloat16)
    if is_half and torch.is_autocast_enabled(tensor.device.type):
        return np.float32  # The next layer would not take float64.
    return _numpy_dtype(tensor.dtype)


def _numpy_dtype(dtype: Any) -> Any:
    if not isinstance(dtype, torch.dtype):
        return dtype
    kept = {torch.float32: np.float32, torch.complex64: np.complex64}
    return kept.get(dtype, np.complex128 if dtype.is_complex else np.float64)


def is_traced(tensor: Tensor) -> bool:
    return bool(
        (tensor.requires_grad and torch.is_grad_enabled())
        or tensor.is_cuda
        or torch._C._functorch.is_functorch_wrapped_tensor(tensor)
        or forward_ad.unpack_dual(tensor).tangent is not None
        or torch.compiler.is_compiling()
    )


def bare(name: str, value: Tensor, unit: Any) -> tuple[Any, Any]:
    device_of([value])
    if is_traced(value) and (not value.is_cuda or is_traced(value.cpu())):
        raise TypeError(f"gpuerf has no derivative by {name}; pass {name}.detach()")
    return view(value.cpu() if value.is_complex() else value.double().cpu()), unit


@contextlib.contextmanager
def on_stream_of(tensor: Tensor) -> Iterator[None]:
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


def view(tensor: Tensor) -> Any:
    # DLPack carries neither the lazy conjugate bit nor the lazy sign bit.
    resolved = tensor.detach().resolve_conj().resolve_neg()
    return dlpack.view(resolved) if resolved.is_cuda else resolved.numpy()


@torch.library.custom_op("gpuerf::elementwise", mutates_args=())  # type: ignore[untyped-decorator]
def _operator(key: str, inputs: list[Tensor]) -> list[Tensor]:
    """As an operator, the work is seen by whatever traces a program."""
    outputs = _empty_outputs(key, inputs)
    with on_stream_of(inputs[0]):
        plain.apply(find(key), list(map(view, inputs)), tuple(map(view, outputs)))
    return outputs


def _empty_outputs(key: str, inputs: list[Tensor]) -> list[Tensor]:
    return [torch.empty_like(inputs[0]) for _ in range(find(key).outputs)]


class _Ops(Rules):
    complex, is_complex = staticmethod(torch.complex), staticmethod(torch.is_complex)
    where = staticmethod(torch.where)

    def __init__(self) -> None:
        super().__init__(lambda function, inputs: _evaluate(function.key, None, *inputs))

    def parts(self, z: Tensor) -> tuple[Tensor, Tensor]:
        return (z.real, z.imag) if z.is_complex() else (z, torch.zeros_like(z))


def _pull_back(key: str, inputs: Any, wanted: Sequence[bool], gradients: Any) -> list[Any]:
    ops = _Ops()

    def by(k: int) -> Any:
        pairs = zip(ops.column(find(key), k, inputs), gradients, strict=True)
        terms = [partial.conj() * gradient for partial, gradient in pairs if gradient is not None]
        return sum(terms[1:], terms[0]) if terms else None

    return [by(k) if is_wanted else None for k, is_wanted in enumerate(wanted)]


@contextlib.contextmanager
def nested_forward(tensors: Sequence[Tensor]) -> Iterator[list[Tensor]]:
    """The primal tensors, for a rule that an outer forward derivative must see, or it gets zero."""
    if not hasattr(forward_ad, "_set_fwd_grad_enabled"):
        raise RuntimeError("gpuerf has no forward derivatives on this PyTorch; use reverse mode")
    with forward_ad._set_fwd_grad_enabled(True):
        yield [forward_ad.unpack_dual(tensor).primal for tensor in tensors]


class _Elementwise(torch.autograd.Function):  # type: ignore[misc]
    """Takes tensors of one shape and dtype."""

    @staticmethod
    def forward(key: str, *inputs: Tensor) -> Any:
        outputs = _operator(key, list(inputs))
        return tuple(outputs) if len(outputs) > 1 else outputs[0]

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        ctx.key, *tensors = inputs
        ctx.set_materialize_grads(False)  # A zero times an infinite derivative would be NaN.
        ctx.save_for_backward(*tensors)
        ctx.save_for_forward(*tensors)

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> Any:
        return None, *_pull_back(ctx.key, ctx.saved_tensors, ctx.needs_input_grad[1:], gradients)

    @staticmethod
    def jvp(ctx: Any, _: None, *given: Any) -> Any:
        with nested_forward(ctx.saved_tensors) as inputs:
            if all(tangent is None for tangent in given):
                given = torch.zeros_like(inputs[0]), *given[1:]
            tangents = _Ops().tangents(find(ctx.key), inputs, given)
        return tangents if len(tangents) > 1 else tangents[0]

    @staticmethod
    def vmap(_: Any, axes: Any, key: str, *inputs: Any) -> Any:
        return _evaluate(key, None, *_batched(inputs, axes[1:])), 0


def _batched(inputs: Sequence[Tensor], axes: Sequence[int | None]) -> list[Tensor]:
    moved = (x if k is None else x.movedim(k, 0) for x, k in zip(inputs, axes, strict=True))
    return list(torch.broadcast_tensors(*moved))


def _save(ctx: Any, inputs: Any, output: Any) -> None:
    ctx.key, ctx.wanted = inputs[0], [tensor.requires_grad for tensor in inputs[1]]
    ctx.save_for_backward(*inputs[1])


# An exported program holds the bare operator.
_operator.register_fake(_empty_outputs)
_operator.register_vmap(lambda _, axes, key, inputs: (_operator(key, _batched(inputs, axes[1])), 0))
_operator.register_autograd(
    lambda ctx, gradients: (None, _pull_back(ctx.key, ctx.saved_tensors, ctx.wanted, gradients)),
    setup_context=_save,
)
