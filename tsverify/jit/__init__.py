"""The Numba machinery: eight runs side by side in vector lanes, and kernels that plug together."""
