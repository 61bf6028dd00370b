"""The inverse of a small matrix, for use inside kernels."""

from __future__ import annotations

import numpy as np

from sweep.solvers.equations.addresses import pointer
from sweep.solvers.equations.late_compiling import generated, in_python


@generated
def invert(matrix: np.ndarray, scale: np.ndarray) -> int:
    """Invert `matrix` in place by Gauss-Jordan elimination, and return its determinant's sign.

    Rows are compared as pivots after multiplication by `scale`. Zeros are skipped, and stay
    exact. A singular matrix is left holding NaN or infinity.
    """
    n = len(matrix)
    M, swaps, weights = pointer(matrix, 0), np.empty(n, np.intp), np.empty(n)
    for i in range(n):
        weights[i] = scale[i]
    sign = 1
    for k in range(n):
        best, top = k, 0.0
        for i in range(k, n):
            if abs(M[i * n + k]) * weights[i] > top:
                best, top = i, abs(M[i * n + k]) * weights[i]
        swaps[k] = best
        pivot = pointer(matrix, k * n)
        if best != k:
            sign, weights[best] = -sign, weights[k]
            for j in range(n):
                pivot[j], M[best * n + j] = M[best * n + j], pivot[j]
        sign = -sign if pivot[k] < 0 else sign
        reciprocal, pivot[k] = 1.0 / pivot[k], 1.0
        for j in range(n):
            pivot[j] *= reciprocal
        for i in range(n):
            row = pointer(matrix, i * n)
            factor = row[k]
            if factor != 0.0 and i != k:
                for j in range(n):
                    row[j] -= factor * pivot[j]
                row[k] = -factor * reciprocal
    for k in range(n - 1, -1, -1):
        if swaps[k] != k:
            for i in range(n):
                M[i * n + k], M[i * n + swaps[k]] = M[i * n + swaps[k]], M[i * n + k]
    return sign


@in_python(invert)
def _invert_by_lapack(matrix: np.ndarray, scale: np.ndarray) -> int:
    scaled = matrix * scale[:, None]
    try:
        matrix[:] = np.linalg.inv(scaled) * scale
    except np.linalg.LinAlgError:
        matrix[:] = np.nan
    return -1 if np.linalg.slogdet(scaled)[0] < 0 else 1
