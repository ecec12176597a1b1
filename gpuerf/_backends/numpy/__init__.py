"""The kernels' method again, in NumPy alone: the fallback, and a cross-check."""
