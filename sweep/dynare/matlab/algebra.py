"""MATLAB's linear algebra and polynomials."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from sweep.dynare.matlab import operators
from sweep.dynare.matlab import values as v
from sweep.dynare.matlab.evaluator import Evaluator
from sweep.dynare.matlab.numeric import option_word
from sweep.dynare.matlab.operators import elementwise
from sweep.dynare.source import Unreadable


def _kron(a: Any, b: Any) -> Any:
    a, b = v.matrix(v.number(a)), v.matrix(v.number(b))
    size = (*v.points_of([a, b]), a.shape[-2] * b.shape[-2], a.shape[-1] * b.shape[-1])
    v.require_room(size)
    return v.tidy((a[..., :, None, :, None] * b[..., None, :, None, :]).reshape(size))


def _chol(value: Any, side: str = "upper") -> Any:
    array, lower = (
        v.uniform(operators.square(value)),
        option_word(side, "upper", "lower") == "lower",
    )
    try:
        factor = np.linalg.cholesky(array if lower else array.T)
    except np.linalg.LinAlgError:
        raise v.Stopped("chol needs a positive definite matrix.") from None
    return v.tidy(factor if lower else factor.T)


def _norm(value: Any, order: Any = 2 * v.ONE) -> Any:
    array = v.matrix(v.number(value))
    kind: Any = order.lower() if isinstance(order, str) else float(v.uniform(v.scalar(order)))
    kind = np.inf if kind == "inf" else kind
    if 1 in array.shape[-2:] or kind == "fro":
        return np.linalg.norm(v.flat(array), 2 if kind == "fro" else kind, axis=-1)
    return np.linalg.norm(_small(array), kind, axis=(-2, -1))


def _small(value: Any) -> np.ndarray:
    array = v.matrix(v.number(value))
    if max(array.shape[-2:]) > operators.LARGEST_SQUARE:
        raise Unreadable(f"This takes at most {operators.LARGEST_SQUARE} rows and columns.")
    return array


def _roots(coefficients: Any) -> Any:
    """In the order of the companion matrix's eigenvalues, as in MATLAB."""
    found = np.roots(v.flat(v.uniform(_small(coefficients))))
    return v.tidy(np.where(found.imag == 0, found.real, np.nan).reshape(-1, 1))


def _polyval(coefficients: Any, x: Any) -> Any:
    found: Any = np.float64(0)
    v.require_room((v.count(coefficients), v.count(x)))
    for coefficient in np.moveaxis(v.flat(v.matrix(coefficients)), -1, 0):
        found = elementwise(lambda sum_, at, c: sum_ * at + c, found, x, coefficient)
    return found


def _interp1(x: Any, y: Any, at: Any, method: str = "linear") -> Any:
    option_word(method, "linear")
    x, y = (v.flat(v.uniform(v.matrix(v.number(given)))) for given in (x, y))
    order = np.argsort(x)
    return elementwise(lambda at: np.interp(at, x[order], y[order], np.nan, np.nan), at)


def _vector(value: Any) -> Any:
    if 1 not in v.shape(value):
        raise Unreadable(f"A vector is needed here, not {v.describe(value)}.")
    return v.number(value)


def _eig(run: Evaluator, wanted: int, value: Any, form: Any = "") -> Any:
    """Eigenvectors only of a symmetric matrix. Their signs are arbitrary, as in MATLAB."""
    array = operators.square(value)
    run.spend(array.shape[-1] ** 3 / 10_000)
    if not isinstance(form, str) or form not in ("", "vector", "matrix"):
        raise v.Unavailable("The result of eig with these arguments is not available.")
    if np.array_equal(array, array.swapaxes(-1, -2)):
        roots, vectors = np.linalg.eigh(array)
    else:
        roots, vectors = np.linalg.eigvals(array), None
        if wanted > 1 or v.uniform((roots.imag != 0).any(-1)):
            raise v.Unavailable(
                "Complex eigenvalues, and the eigenvectors of a matrix that is not symmetric, "
                "are not available."
            )
    found = roots.real[..., None]
    if form == "matrix" or (wanted > 1 and not form):
        found = found * np.eye(array.shape[-1])
    return (v.tidy(vectors), v.tidy(found)) if vectors is not None and wanted > 1 else v.tidy(found)


def _of_matrix(name: str) -> Callable[[Any], Any]:
    def function(value: Any) -> Any:
        from scipy import linalg

        found = getattr(linalg, name)(v.uniform(operators.square(value)))
        return v.tidy(np.where(found.imag == 0, found.real, np.nan))

    return function


def _blkdiag(*parts: Any) -> Any:
    arrays = [v.matrix(v.number(part)) for part in parts]
    ends = np.cumsum([(0, 0), *map(v.shape, arrays)], axis=0)
    v.require_room(size := (*v.points_of(arrays), *ends[-1].tolist()))
    found = np.zeros(size)
    for array, (top, left), (bottom, right) in zip(arrays, ends, ends[1:], strict=False):
        found[..., top:bottom, left:right] = array
    return v.tidy(found)


def _toeplitz(value: Any) -> Any:
    elements, at = v.flat(_small(_vector(value))), np.arange(v.count(value))
    v.require_room((*elements.shape, len(at)))
    return v.tidy(elements[..., abs(at[:, None] - at)])


def _cov(value: Any) -> Any:
    array = v.matrix(v.number(value))
    array = array.swapaxes(-1, -2) if array.shape[-2] == 1 else array
    centred = array - array.mean(-2, keepdims=True)
    product = operators.binary("*", v.tidy(centred.swapaxes(-1, -2)), v.tidy(centred))
    return product / max(array.shape[-2] - 1, 1)


def _corrcoef(value: Any) -> Any:
    covariance = v.matrix(_cov(value))
    sizes = np.sqrt(np.diagonal(covariance, 0, -2, -1))
    return v.tidy(covariance / sizes[..., None] / sizes[..., None, :])


def _polyfit(x: Any, y: Any, degree: Any) -> Any:
    x, y = (v.flat(v.matrix(_vector(given)))[..., None] for given in (x, y))
    v.require_room((*x.shape[:-1], v.whole(degree) + 1))
    return operators.transpose(operators.solve(x ** np.arange(v.whole(degree), -1, -1), y))


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "kron": _kron,
    "blkdiag": _blkdiag,
    "toeplitz": _toeplitz,
    "expm": _of_matrix("expm"),
    "sqrtm": _of_matrix("sqrtm"),
    "cov": _cov,
    "corrcoef": _corrcoef,
    "polyfit": _polyfit,
    "inv": lambda a: operators.solve(a, np.eye(operators.square(a).shape[-1])),
    "det": lambda a: np.linalg.det(operators.square(a)),
    "trace": lambda a: np.trace(operators.square(a), 0, -2, -1),
    "dot": lambda a, b: (v.flat(v.matrix(_vector(a))) * v.flat(v.matrix(_vector(b)))).sum(-1),
    "chol": _chol,
    "norm": _norm,
    "rcond": lambda a: 1 / np.linalg.cond(operators.square(a), 1),
    "cond": lambda a: np.linalg.cond(operators.square(a)),
    "rank": lambda a: np.linalg.matrix_rank(_small(a)) * v.ONE,
    "pinv": lambda a: v.tidy(np.linalg.pinv(_small(a))),
    "roots": _roots,
    "polyval": _polyval,
    "interp1": _interp1,
}
BUILTINS: dict[str, Callable[..., Any]] = {"eig": _eig}
