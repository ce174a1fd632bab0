"""Compiled programs kept on disk, so that a later run neither traces nor compiles them.

JAX's own cache skips compiling but not tracing, which costs more than the rest of a run. Here a
small index file, named for the source files and the argument shapes, points at the executable,
which is named for its program. After an upgrade an unchanged program is traced but not compiled.
"""

import contextlib
import functools
import importlib.util
import os
import pickle
import platform
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from chatterwise.advisor.runtime.cache import cache_folder, digest, read_entry, source_stamp, write_entry

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

_MOST_THREADS = 4
_LAPACK = threading.Lock()

# The console replaces this to show progress while a program compiles.
announce_compile: Callable[[], AbstractContextManager[object]] = contextlib.nullcontext


def _installed_version(package: str) -> object:
    """What changes with a package's version, found without the cost of importing it or `importlib.metadata`."""
    spec = importlib.util.find_spec(package)
    if spec is None or spec.origin is None:
        return None
    entry = Path(spec.origin)
    records = sorted(record.name for record in entry.parent.parent.glob(f"{package}-*-info"))
    return records or entry.stat().st_mtime_ns  # a checkout has no record beside it


@functools.cache
def _toolchain() -> str:
    import jax
    import jaxlib.version
    import numpy

    from chatterwise.models import internals

    libraries = jax.__version__, jaxlib.version.__version__, numpy.__version__, _installed_version("optax")
    flags = internals.COMPILER_OPTIONS, os.environ.get("XLA_FLAGS"), jax.default_backend(), jax.device_count()
    return digest(libraries, sys.version, platform.machine(), internals.processor(), flags)


def _modules(tree: Any) -> set[str]:
    """Modules that define the tree's nodes: a plugin's force law brings its own code."""
    node = tree.node_data()
    kind = node and (node[1] if isinstance(node[1], type) else node[0])
    own = {kind.__module__} - {"builtins"} if kind else set()
    return own.union(*map(_modules, tree.children()))


def _runner(compiled: Any, uses_lapack: bool) -> Callable[..., Any]:
    """A program that returns NumPy arrays. Those that call LAPACK run one at a time: each holds one of
    XLA's threads while it waits for the others, so two at once can deadlock."""
    import jax
    import numpy as np

    def run(*leaves: Any) -> Any:
        with _LAPACK if uses_lapack else contextlib.nullcontext():
            return jax.tree.map(np.asarray, compiled(*leaves))

    return run


def _hand_back_memory() -> None:
    """glibc keeps what the compiler has freed, apart for each thread. Other C libraries lack this call."""
    import ctypes

    with contextlib.suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def _load(folder: Path | None, program: str) -> Any:
    from chatterwise.models import internals

    data = read_entry(folder / program) if folder else None
    if data is None:
        return None
    try:
        uses_lapack, parts = pickle.loads(data)
        compiled = internals.put_together(parts, uses_lapack)
    except Exception:  # whatever is wrong with a stored program, compiling it again mends it
        return None
    return _runner(compiled, uses_lapack) if compiled else None


class Kernel:
    """A pure JAX function of pytrees, compiled once for each set of shapes. It returns NumPy arrays.

    Every positional argument is traced; keyword arguments are static and need a stable `repr`.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self._programs: dict[object, Any] = {}
        self._lock = threading.Lock()

    def __call__(self, *arguments: Any, **static: Any) -> Any:
        import jax
        import numpy as np

        import chatterwise.models  # noqa: F401  (switches JAX to float64)

        leaves, tree = jax.tree.flatten(arguments)
        leaves = [np.asarray(leaf) for leaf in leaves]
        signature = tree, tuple((leaf.shape, leaf.dtype) for leaf in leaves), tuple(sorted(static.items()))
        with self._lock:
            if signature not in self._programs:
                self._programs[signature] = self._fetch(signature, tree, leaves, static)
        return self._programs[signature](*leaves)

    def _fetch(self, signature: object, tree: Any, leaves: list[Any], static: dict[str, Any]) -> Any:
        import jax

        from chatterwise.models import internals

        folder, name = cache_folder(), (self.function.__module__, self.function.__qualname__)
        stamps = sorted({source_stamp(module) for module in {__name__, name[0], *_modules(tree)}})
        index = "index-" + digest(_toolchain(), stamps, name, signature)
        known = read_entry(folder / index) if folder else None
        if known and (compiled := _load(folder, known.decode())):
            return compiled
        with announce_compile():
            lowered = jax.jit(lambda *flat: self.function(*tree.unflatten(flat), **static)).lower(*leaves)
            text = lowered.as_text()
            whole = internals.text_is_whole(lowered)
            shapes = [(leaf.shape, leaf.dtype) for leaf in leaves]
            program = "program-" + digest(_toolchain(), text, lowered.out_tree, shapes, whole or index)
            compiled = _load(folder, program)
            if not compiled:
                compiled = internals.compile_tuned(lowered)
                if folder and (parts := internals.take_apart(compiled)):
                    with contextlib.suppress(pickle.PicklingError, AttributeError, ValueError):
                        write_entry(folder / program, pickle.dumps(("lapack" in text, parts)))
                compiled = _runner(compiled, "lapack" in text)
                _hand_back_memory()
        if folder:
            write_entry(folder / index, program.encode())
        return compiled


def kernel(function: Callable[..., Any]) -> Kernel:
    """Decorate a module-level function as a `Kernel`. It must close over nothing that varies."""
    return Kernel(function)


def padded_size(count: int, least: int) -> int:
    """The array size that holds `count` items: `least` times a power of two, so that few shapes occur."""
    return least << ((max(count, 1) - 1) // least).bit_length()


def threads() -> int:
    """How many pieces of work `side_by_side` does at once, if it is called from here."""
    if threading.current_thread() is not threading.main_thread():
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_THREADS)


@functools.cache
def _pool() -> "ThreadPoolExecutor":
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(threads())


def side_by_side(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    """Map a function that spends its time in kernels over the cores; in turn, if they are shared out already."""
    if len(items) < 2 or threads() < 2:
        return [function(item) for item in items]
    return list(_pool().map(function, items))


def in_batches(function: Callable[[Any], Any], rows: Any, size: int) -> Any:
    """Apply a function of exactly `size` rows to any number of them. `rows` is a pytree of NumPy arrays."""
    import jax
    import numpy as np

    count = len(jax.tree.leaves(rows)[0])
    batches = [np.minimum(np.arange(first, first + size), count - 1) for first in range(0, count, size)]
    results = side_by_side(lambda batch: function(jax.tree.map(lambda column: column[batch], rows)), batches)
    return jax.tree.map(lambda *parts: np.concatenate(parts)[:count], *results)
