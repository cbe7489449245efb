"""Compiled kernels on disk. Whatever is wrong with them only costs compiling.

numba's own cache looks at a kernel's file alone, not at those that it calls into. It
also stops at a file that it cannot read or write, and after a failed write its index
can name older code. Here each signature has one file and there is no index. The file
starts with a checksum of its content and of the sources that it was compiled from.
"""

import hashlib
import pickle
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from .._files import write_whole

_RELATIVE_IMPORT = re.compile(r"^ *from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.M)


def _imported_by(path: Path) -> Iterator[Path]:
    for dots, module, names in _RELATIVE_IMPORT.findall(path.read_text("utf-8")):
        place = path.parents[len(dots) - 1].joinpath(*module.split("."))
        for stem in place, *(place / name for name in re.findall(r"\w+", names)):
            if (file := stem.with_suffix(".py")).is_file():
                yield file


def sources_of(path: Path) -> list[Path]:
    """List a module's file, and all of this package that it imports, at any remove."""
    found = [path]
    for file in found:
        found += sorted(set(_imported_by(file)) - {*found, Path(__file__)})
    return found


@cache
def _stamp(path: Path) -> bytes:
    return hashlib.sha256(b"\0".join(map(Path.read_bytes, sources_of(path)))).digest()


class KernelCache(FunctionCache):
    """The cache of one kernel, in the folder that numba chooses."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        source = Path(function.__code__.co_filename)
        self._kernel = f"{source.stem}.{function.__name__}"
        self._sources = _stamp(source)  # now, while they are what was imported

    def _path(self, signature: Any, codegen: Any) -> Path:
        tools = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__
        key = repr((signature, codegen.magic_tuple(), tools)).encode()
        name = f"{self._kernel}-{hashlib.sha256(key).hexdigest()[:16]}.nbc"
        return Path(self.cache_path, name)

    def _checksum(self, code: bytes) -> bytes:
        return hashlib.sha256(self._sources + code).digest()

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Give the compiled kernel, or None if it has to be compiled."""
        context.refresh()
        with suppress(OSError):
            content = self._path(signature, context.codegen()).read_bytes()
            checksum, code = content[:32], content[32:]
            if checksum == self._checksum(code):
                return self._impl.rebuild(context, pickle.loads(code))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep a compiled kernel, if that is possible."""
        if self._impl.check_cachable(compiled):
            code = dumps(self._impl.reduce(compiled))
            path = self._path(signature, compiled.codegen)
            with suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                write_whole(path, self._checksum(code) + code)
