"""Array types, and the one place that sets how kernels are compiled.

numba's disk cache notices changes only in a kernel's own file, so a kernel calls no kernel of another file, and
takes any figure that might be tuned as an argument. The files of a package named `kernels` count as one.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, Protocol, TypeVar, cast

import numba
import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Arrays = dict[str, NDArray[Any]]


_Value = TypeVar("_Value")


class Remember(Protocol):
    def __call__(self, stage: str, build: Callable[[], _Value], /, **inputs: Hashable) -> _Value:
        """A stage, built only if it is not kept. `pricing.stages.table` names each stage's inputs."""


_Function = TypeVar("_Function", bound=Callable[..., Any])


def _compiled(function: _Function, fastmath: set[str], **more: object) -> _Function:
    options = {"cache": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = numba.njit(fastmath=fastmath, **options, **more)(function)
    if (folder := Path(function.__code__.co_filename).parent).name == "kernels" and compiled is not function:
        compiled._cache._cache_file._source_stamp = digest_of_sources(folder)
    return cast(_Function, compiled)


@cache
def digest_of_sources(folder: Path) -> str:
    return sha256(b"".join(file.read_bytes() for file in sorted(folder.glob("*.py")))).hexdigest()


def kernel(function: _Function) -> _Function:
    """Compile with fused multiply-adds. NaN, infinity and the order of operations keep their meaning."""
    return _compiled(function, {"contract"})


def summing_kernel(function: _Function) -> _Function:
    """Compile as `kernel`, but let sums be reordered, without which a sum over paths is not vectorised."""
    return _compiled(function, {"contract", "reassoc", "nsz"})


def subroutine(function: _Function) -> _Function:
    """For other kernels alone, and it allocates nothing. It compiles sooner than one `inlined` in several places."""
    return _compiled(function, {"contract"}, _nrt=False, no_cpython_wrapper=True)


def summing_subroutine(function: _Function) -> _Function:
    """A `subroutine` whose sums may be reordered. Counting references would take as long as a row's sums."""
    flags = {"contract", "reassoc", "nsz"}
    return _compiled(function, flags, _nrt=False, no_cpython_wrapper=True)


def in_place_kernel(function: _Function) -> _Function:
    """A `kernel` that allocates nothing, and so need not count references."""
    return _compiled(function, {"contract"}, _nrt=False)


def inlined(function: _Function) -> _Function:
    """Compile into each calling kernel, under that kernel's flags."""
    return _compiled(function, {"contract"}, inline="always")


def unnamed(bundle: _Value) -> _Value:
    """A named tuple as a plain one, for a kernel that only unpacks it: numba takes microseconds to check the names."""
    return cast(_Value, tuple(cast(Any, bundle)))


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """The array, contiguous and read-only, so that it is safe to share and has one type in every kernel."""
    array = np.ascontiguousarray(array)
    array.flags.writeable = False
    return array


def aligned(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """As `np.empty`, but on a cache line. NumPy's own arrays are not, so half of a kernel's vectors straddle two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = np.empty(size + 64, np.uint8)
    start = -room.__array_interface__["data"][0] % 64
    return room[start : start + size].view(dtype).reshape(shape)


def on_days(values: Floats, days: Integers, wanted: Integers) -> Floats:
    """`values` [day, path] on other days: linear in between, and flat beyond."""
    places = np.interp(wanted, days, np.arange(len(days)))
    lower, upper = np.floor(places).astype(int), np.ceil(places).astype(int)
    found: Floats = values[lower] + (places - lower)[:, None] * (values[upper] - values[lower])
    return found


def positive_part(values: Floats) -> Floats:
    return np.maximum(values, 0.0)


def total(parts: Sequence[Floats]) -> Floats:
    """They need only broadcast."""
    return sum(parts[1:], parts[0])


def ratio_or_zero(numerator: Floats, denominator: Floats) -> Floats:
    """A regression weight: where the regressor has no variance, it explains nothing."""
    weights = np.zeros(np.broadcast_shapes(numerator.shape, denominator.shape))
    return np.divide(numerator, denominator, out=weights, where=denominator > 1e-290)
