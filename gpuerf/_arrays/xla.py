"""Our kernels as calls inside a program that XLA compiles."""

import contextlib
import functools
import importlib
from collections.abc import Iterator, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from gpuerf._arrays import Call, plain
from gpuerf._backends.loop import Function, Loop
from gpuerf._runtime import settings
from gpuerf._runtime.extension import extension

_TARGET = "gpuerf_elementwise"


def elementwise(function: Function, *inputs: Any) -> tuple[Any, ...]:
    """The inputs have one dtype, and broadcast."""
    chosen = settings.current()
    by_callback = functools.partial(_by_callback, function)
    if chosen.cpu == "numpy" or not _has_handler():
        return by_callback(*inputs)
    by_handler = functools.partial(_by_handler, function, chosen)
    results: tuple[Any, ...] = jax.lax.platform_dependent(
        *inputs, cpu=by_handler, default=by_callback
    )
    return results


def _broadcast(function: Function, inputs: Sequence[Any]) -> tuple[list[Any], Any]:
    """The operands, of which a single number stays one, and the results' types."""
    shape = jnp.broadcast_shapes(*(x.shape for x in inputs))
    operands = [
        x.reshape((1,) * len(shape)) if x.size == 1 else jnp.broadcast_to(x, shape) for x in inputs
    ]
    return operands, (jax.ShapeDtypeStruct(shape, inputs[0].dtype),) * function.outputs


def _by_handler(function: Function, chosen: settings.Settings, *inputs: Any) -> tuple[Any, ...]:
    loop = Loop(function, inputs[0].dtype)
    constants = [jnp.asarray(constant, loop.dtype) for constant in function.constants]

    @jax.custom_batching.custom_vmap  # type: ignore[untyped-decorator]
    def evaluate(*inputs: Any) -> tuple[Any, ...]:
        operands, results = _broadcast(function, inputs)
        call = jax.ffi.ffi_call(_TARGET, results)
        table = np.frombuffer(loop.table or bytes(8))
        options = {"cpu": chosen.cpu, "loop": loop.name, "threads": np.int64(chosen.threads)}
        return tuple(call(*operands, *constants, table=table, **options))

    @evaluate.def_vmap  # type: ignore[untyped-decorator]
    def _(size: int, batched: Sequence[bool], *inputs: Any) -> Any:
        rank = max(x.ndim - is_batched for x, is_batched in zip(inputs, batched, strict=True))
        lined_up = (
            jnp.expand_dims(x, range(1, rank + 2 - x.ndim)) if is_batched else x
            for x, is_batched in zip(inputs, batched, strict=True)
        )
        return evaluate(*lined_up), (True,) * function.outputs

    results: tuple[Any, ...] = evaluate(*inputs)
    return results


@functools.cache
def _has_handler() -> bool:
    """XLA keeps a version of its interface for a year only, so the handler is tried once."""
    module: Any = extension()
    try:
        jax.ffi.register_ffi_target(_TARGET, module.xla_handler(), platform="cpu")
        erf = Function("erf", "RealErf")
        program = jax.jit(functools.partial(_by_handler, erf, settings.Settings("scalar", 1)))
        with jax.ensure_compile_time_eval():
            (value,) = program(jax.device_put(np.float32(9), jax.devices("cpu")[0]))
            return bool(value == 1)
    except Exception:  # whatever a later XLA raises
        return False


def _by_callback(function: Function, *inputs: Any) -> tuple[Any, ...]:
    def work(outputs: Sequence[Any], operands: Sequence[Any]) -> None:
        plain.apply(function, operands, tuple(outputs))

    operands, results = _broadcast(function, inputs)
    return callback(work, results, operands, "expand_dims")


def callback(work: Call, results: Any, operands: Sequence[Any], batching: str) -> tuple[Any, ...]:
    """Calls `work(outputs, operands)` with NumPy or CuPy views of XLA's own buffers."""
    from jax.experimental.buffer_callback import buffer_callback

    chosen = settings.current()

    def on_buffers(context: Any, outputs: Any, *buffers: Any) -> None:
        with settings.using(**chosen._asdict()), on_stream(context, outputs[0]) as view:
            work(list(map(view, outputs)), list(map(view, buffers)))

    return tuple(buffer_callback(on_buffers, results, vmap_method=batching)(*operands))


@contextlib.contextmanager
def on_stream(context: Any, buffer: Any) -> Iterator[Call]:
    """Gives the way to view a buffer. On a GPU, XLA orders and frees buffers by its own stream."""
    kind, index = buffer.__dlpack_device__()
    if kind == 1:
        yield np.asarray
        return
    cupy = importlib.import_module("cupy")
    with cupy.cuda.Device(index), _borrow(cupy.cuda, context.stream):
        yield cupy.asarray


def _borrow(cuda: Any, handle: int) -> Any:
    if not hasattr(cuda.Stream, "from_external"):
        return cuda.ExternalStream(handle)
    return cuda.Stream.from_external(
        type("Stream", (), {"__cuda_stream__": lambda _: (0, handle)})()
    )
