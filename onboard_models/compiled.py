"""Numba compilation of per-sample kernels, with a disk cache that notices edits to their callees."""

import functools
import hashlib
import inspect
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parent.parent
_OWN_IMPORT = re.compile(
    r"^from ((?:onboard_models|telemetry|telecommands)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE
)


def kernel(function: Function) -> Function:
    """Compile on first call. Division by zero gives inf or NaN, as in NumPy, and the GIL is released."""
    return _compile(function)


def leaf_kernel(function: Function) -> Function:
    """A kernel for inner loops: always inlined, and barred from allocating.

    Without Numba's runtime there is no reference counting of array arguments, which otherwise costs
    more than the arithmetic of a small function. It can neither create nor return an array.
    """
    return _compile(function, _nrt=False, forceinline=True)


@contextmanager
def notify_on_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if a kernel has to be compiled, and not merely loaded from the cache."""
    notify_once = functools.cache(notify)

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            notify_once()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


def _compile(function: Function, **options: bool) -> Function:
    default_locators = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = ",".join(f"{__name__}.{cls.__name__}" for cls in _LOCATORS)
    try:
        jit = numba.njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
        return cast(Function, jit(function))
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = default_locators


@functools.cache
def _own_imports(source: Path) -> frozenset[Path]:
    found = set()
    for module, names in _OWN_IMPORT.findall(source.read_text(encoding="utf-8")):
        base = _ROOT.joinpath(*module.split("."))
        found |= {base.with_suffix(".py"), *(base / f"{name}.py" for name in re.findall(r"\w+", names))}
    return frozenset(path for path in found if path.is_file())


@functools.cache
def _fingerprint(source: Path) -> bytes:
    """A hash of a module and of all the project's modules that it imports, directly or not."""
    sources, pending = {source}, [source]
    while pending:
        new = _own_imports(pending.pop()) - sources
        sources |= new
        pending += new
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).digest()


class _StampedByImports:
    """Numba checks only a kernel's own file, so it would keep running a callee's old code."""

    def __init__(self, function: Callable[..., Any], path: str) -> None:
        super().__init__(function, path)  # type: ignore[call-arg]
        self._source = Path(inspect.getfile(function))

    def get_source_stamp(self) -> bytes:
        return _fingerprint(self._source)

    def get_disambiguator(self) -> str:
        """Numba unpickles an index before it reads the stamp, and an old one may name types that are gone."""
        return f"{super().get_disambiguator()}-{_fingerprint(self._source).hex()[:8]}"  # type: ignore[misc]


class _InChosenDirectory(_StampedByImports, caching.UserProvidedCacheLocator):  # type: ignore[misc]
    pass


class _BesideSource(_StampedByImports, caching.InTreeCacheLocator):  # type: ignore[misc]
    pass


class _InUserCache(_StampedByImports, caching.UserWideCacheLocator):  # type: ignore[misc]
    pass


_LOCATORS = (_InChosenDirectory, _BesideSource, _InUserCache)
