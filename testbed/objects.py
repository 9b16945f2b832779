"""Compiles source files to objects, and keeps them for as long as their inputs stay the same.

A *recipe* is the compiler, its flags and a source's path. Each has a record of the files that it
last read. The recipe and those files' content name the object.
"""

import json
import os
import re
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from testbed.cache import digest_of, draft, file_digest, fixed_file_digest, lock_for
from testbed.environment import Environment
from testbed.errors import InputError
from testbed.flags import scrubbing
from testbed.paths import home
from testbed.toolchain import Toolchain

_CACHE = "objects"
_JOBS = os.cpu_count() or 1
_compilers = threading.Semaphore(_JOBS)


def run_compiler(
    env: Environment, toolchain: Toolchain, source: Path, arguments: Sequence[str], cwd: Path
) -> None:
    """Compile `source`, and raise InputError with the compiler's words if that fails."""
    watch = [scrubbing.REPORT_FLAG] if "-mmtss" in toolchain.flags else []
    done = env.run(toolchain.compiler(*arguments, *watch, "-c", str(source)), cwd=cwd)
    if done.returncode != 0:
        message = done.stderr.decode(errors="replace").strip()
        raise InputError(f"{source.name} does not compile:\n{message}")
    scrubbing.refuse_scrubbing(source.name, done.stdout)


def compile_sources(
    env: Environment,
    toolchain: Toolchain,
    sources: Sequence[Path],
    flags: Sequence[str],
    folder: Path,
) -> list[Path]:
    """Return an object for each source. The compiler runs in `folder`."""
    cache = _ObjectCache(env, toolchain, flags, folder)
    pool = ThreadPoolExecutor(_JOBS)
    try:
        return list(pool.map(cache.object_for, sources))
    finally:
        pool.shutdown(cancel_futures=True)


class _ObjectCache:
    def __init__(
        self, env: Environment, toolchain: Toolchain, flags: Sequence[str], folder: Path
    ) -> None:
        self._env = env
        self._toolchain = toolchain
        self._flags = flags
        self._folder = folder
        self._store = home() / _CACHE
        self._digests: dict[str, str] = {}

    def object_for(self, source: Path) -> Path:
        # __FILE__ must not depend on where the source lies, or cycle counts would.
        base = self._folder if source.is_relative_to(self._folder) else source.parent
        flags = [f"-fmacro-prefix-map={base}/=", *self._flags]
        recipe = digest_of(self._toolchain.gcc, self._toolchain.flags, flags, self._folder, source)
        with lock_for(recipe):
            return self._find(recipe) or self._compile(recipe, source, flags)

    def _find(self, recipe: str) -> Path | None:
        try:
            found = self._object(recipe, json.loads((self._store / f"{recipe}.json").read_text()))
        except (OSError, ValueError):
            return None
        return found if found.is_file() else None

    def _compile(self, recipe: str, source: Path, flags: Sequence[str]) -> Path:
        with _compilers, draft(_CACHE) as folder:
            built, rule, record = folder / "object", folder / "rule", folder / "record"
            started = time.time_ns()
            arguments = [*flags, "-MD", "-MF", str(rule), "-MT", "object", "-o", str(built)]
            run_compiler(self._env, self._toolchain, source, arguments, self._folder)
            files = [source, *(self._folder / name for name in _prerequisites(rule))]
            files += [self._folder / flag[1:] for flag in flags if flag.startswith("@")]
            if any(started < file.stat().st_mtime_ns <= time.time_ns() for file in files):
                # The compiler may have read either version, so no later build may find this.
                return built.replace(self._store / f"{file_digest(built)}.o")
            names = sorted({self._name(file) for file in files})
            for name in names:
                self._digests.pop(name, None)
            result = built.replace(self._object(recipe, names))
            record.write_text(json.dumps(names))
            record.replace(self._store / f"{recipe}.json")
            return result

    def _object(self, recipe: str, names: Sequence[str]) -> Path:
        return self._store / f"{digest_of(recipe, [self._digest(name) for name in names])}.o"

    def _name(self, file: Path) -> str:
        """Name a system header apart from its stage, so that an object outlives a new runtime."""
        for name, folder in self._toolchain.headers.items():
            if str(file).startswith(f"{folder}/"):
                return f"{name}/{file.relative_to(folder)}"
        return str(file)

    def _digest(self, name: str) -> str:
        if name not in self._digests:
            self._digests[name] = self._read_digest(name)
        return self._digests[name]

    def _read_digest(self, name: str) -> str:
        for prefix, folder in self._toolchain.headers.items():
            if name.startswith(f"{prefix}/"):
                return fixed_file_digest(folder / name.removeprefix(f"{prefix}/"))
        return file_digest(Path(name))


def _prerequisites(rule: Path) -> list[str]:
    """Return the files in the make rule that GCC wrote. It writes none for plain assembly."""
    if not rule.exists():
        return []
    line = os.fsdecode(rule.read_bytes()).replace("\\\n", " ").partition("\n")[0]
    words = re.findall(r"(?:\\[ \t]|[^ \t])+", line.removeprefix("object:"))
    return [re.sub(r"\\([ \t#])", r"\1", word).replace("$$", "$") for word in words]
