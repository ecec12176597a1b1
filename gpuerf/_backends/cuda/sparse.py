"""Sparse products on the GPU. With no atomics, every run gives the same bits."""

from typing import Any

import cupy
import numpy as np

_PRODUCT = cupy.ElementwiseKernel(
    "raw float64 values, int64 length, int64 size, "
    "raw int64 starts, raw int64 columns, raw float64 weights",
    "float64 total",
    """
    total = 0;
    for (long long k = starts[i % size]; k < starts[i % size + 1]; ++k) {
      total += weights[k] * values[i / size * length + columns[k]];
    }
    """,
    "gpuerf_sparse_product",
)


def product(rows: Any, columns: Any, weights: Any, size: int, values: Any) -> Any:
    """result[:, rows] += weights * values[:, columns], for a matrix that is on the host."""
    order = np.argsort(rows, kind="stable")
    starts = np.searchsorted(rows[order], np.arange(size + 1))
    matrix = map(cupy.asarray, (starts, columns[order], weights[order]))
    return _PRODUCT(values, values.shape[1], size, *matrix, cupy.empty((len(values), size)))
