"""Compiling kernels, keeping the compiled code, and the threads that run it."""

from __future__ import annotations

import hashlib
import inspect
import math
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast, overload

from . import clock

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")
R = TypeVar("R")

_threads = ContextVar("threads", default=1)


def threads() -> int:
    """How many cores a kernel may use."""
    return _threads.get()


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    """Let kernels use ``count`` cores. Their results do not depend on it."""
    token = _threads.set(max(1, count))
    try:
        yield
    finally:
        _threads.reset(token)


def one_blas_thread() -> AbstractContextManager[object]:
    """BLAS rounds differently on other thread counts."""
    return cast(AbstractContextManager[object], _thread_pools().limit(limits=1))


@cache
def _thread_pools() -> Any:
    # SciPy has a BLAS of its own, which must be loaded to be limited.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def spread(work: Callable[[T], R], parts: Sequence[T]) -> list[R]:
    """``work`` on each part, over the allowed threads, with the results in order."""
    count = min(threads(), len(parts))
    if count <= 1:
        return [work(part) for part in parts]
    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(work, parts))


@overload
def jit(function: F, /) -> F: ...
@overload
def jit(**options: Any) -> Callable[[F], F]: ...
def jit(function: Any = None, /, **options: Any) -> Any:
    """``numba.njit`` with the GIL released, IEEE division and a cache on disk."""
    if function is None:
        return lambda function: jit(function, **options)

    import numba

    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    kernel = numba.njit(**options)(function)
    if kernel is not function:  # They are the same under NUMBA_DISABLE_JIT.
        kernel._cache = _KernelCache(function)
    return kernel


class _KernelCache:
    """Compiled code, in one file for each source text, signature and CPU.

    Numba's own cache numbers its files through a shared index, so two unlike CPUs that compile
    at once can each be left with the other's code. It also misses edits to a callee in another
    module, and fails on import where no folder is writable.
    """

    def __init__(self, function: Any) -> None:
        self._function = function
        self._missed_at = math.inf

    @property
    def cache_path(self) -> str:
        return str(self._folders()[0])

    def load_overload(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult
        from numba.core.runtime import rtsys

        name = self._file_name(signature, context.codegen())
        for folder in self._folders():
            with suppress(OSError):
                content = (folder / name).read_bytes()
                digest, payload = content[:32], content[32:]
                if hashlib.sha256(payload).digest() == digest:
                    # Numba would also load all of its typing rules here, for a quarter second.
                    rtsys.initialize(context)
                    return CompileResult._rebuild(context, *pickle.loads(payload))
        self._missed_at = clock.now()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        from numba.core.serialize import dumps

        clock.excuse_since(self._missed_at)
        if compiled.library.has_dynamic_globals:
            return
        payload = dumps(compiled._reduce())
        name = self._file_name(signature, compiled.codegen)
        for folder in self._folders():
            draft = folder / f"{uuid.uuid4().hex}.tmp"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(hashlib.sha256(payload).digest() + payload)
                draft.replace(folder / name)
            except OSError:
                with suppress(OSError):
                    draft.unlink()
            else:
                return

    def _folders(self) -> list[Path]:
        from platformdirs import user_cache_path

        if chosen := os.environ.get("NUMBA_CACHE_DIR"):
            return [Path(chosen) / "bigm"]
        beside = Path(inspect.getfile(self._function)).parent / "__pycache__"
        return [beside, user_cache_path("bigm") / "kernels"]

    def _file_name(self, signature: Any, codegen: Any) -> str:
        import llvmlite
        import numba
        import numpy

        versions = (sys.version, numba.__version__, llvmlite.__version__, numpy.__version__)
        machine = (codegen.magic_tuple(), numba.config.BOUNDSCHECK)
        arguments = [str(argument) for argument in signature]
        key = hashlib.sha256(repr((versions, machine, arguments)).encode())
        for module in sorted({__name__, *_modules_of(self._function)}):
            key.update(repr(_constants_of(sys.modules[module])).encode())
            key.update(module.encode() + Path(inspect.getfile(sys.modules[module])).read_bytes())
        return f"{self._function.__name__}-{key.hexdigest()[:32]}.kernel"


def _modules_of(function: Any) -> set[str]:
    """The modules that define a function and the functions that it calls, at any depth."""
    seen, waiting = set(), [function]
    while waiting:
        caller = waiting.pop()
        seen.add(caller)
        for name in caller.__code__.co_names:
            value = caller.__globals__.get(name)
            callee = getattr(value, "py_func", value)
            if inspect.isfunction(callee) and callee not in seen:
                waiting.append(callee)
    return {cast(str, each.__module__) for each in seen}


def _constants_of(module: Any) -> list[tuple[str, Any]]:
    """A module's numbers, which Numba freezes into kernels and which may be imported."""
    return [(name, value) for name, value in vars(module).items() if type(value) in (int, float)]
