"""Compiles source files to objects, and keeps them for as long as their inputs stay the same.

A *recipe* is the compiler, its flags and a source's path. Each has a record of the files that it
last read or looked for. The recipe and the content of those that exist name the object.
"""

import json
import os
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from pathlib import Path

from testbed.build.dependencies.compiler import (
    PREPROCESS_ONLY,
    SHOW_SEARCH_PATH,
    Dependencies,
    gather,
    recording_flags,
)
from testbed.build.flags import scrubbing
from testbed.build.toolchain import Toolchain
from testbed.host.cache import (
    changed_since,
    digest_of,
    draft,
    file_digest,
    fixed_tree_digest,
    lock_for,
)
from testbed.host.environment import Environment
from testbed.model.errors import InputError
from testbed.model.paths import home

_CACHE = "objects"
_RECORD_FORMAT = 2
"""Raise it when a record of an earlier version could miss a file."""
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
        # By content, so that an object outlives a new runtime or libc with the same headers.
        headers = [fixed_tree_digest(folder) for folder in self._toolchain.headers.values()]
        compiler = (self._toolchain.gcc, self._toolchain.flags, headers)
        recipe = digest_of(_RECORD_FORMAT, compiler, flags, self._folder, source)
        with lock_for(recipe):
            return self._find(recipe, source, flags) or self._compile(recipe, source, flags)

    def _find(self, recipe: str, source: Path, flags: Sequence[str]) -> Path | None:
        try:
            record = Dependencies(**json.loads((self._store / f"{recipe}.json").read_bytes()))
            found = self._object(recipe, record, record.present(), source, flags)
        except (OSError, TypeError, ValueError):
            return None
        return found if found.is_file() else None

    def _compile(self, recipe: str, source: Path, flags: Sequence[str]) -> Path:
        with _compilers, draft(_CACHE) as folder:
            built = folder / "object"
            started = time.time_ns()
            arguments = [*flags, *recording_flags(folder), "-o", str(built)]
            run_compiler(self._env, self._toolchain, source, arguments, self._folder)
            system = [self._toolchain.gcc.parents[1], *self._toolchain.headers.values()]
            record = gather(source, flags, self._folder, folder, self._search_path, system)
            files = record.present()
            for file in files:
                self._digests.pop(file, None)
            result = self._object(recipe, record, files, source, flags)
            if changed_since(started, files):
                # The compiler may have read either version, so no later build may find this.
                return built.replace(self._store / f"{file_digest(built)}.o")
            built.replace(result)
            (folder / "record").write_text(json.dumps(vars(record)))
            (folder / "record").replace(self._store / f"{recipe}.json")
            return result

    @cached_property
    def _search_path(self) -> str:
        command = self._toolchain.compiler(*self._flags, *SHOW_SEARCH_PATH)
        return os.fsdecode(self._env.run(command, cwd=self._folder).stderr)

    def _object(
        self,
        recipe: str,
        record: Dependencies,
        files: Sequence[str],
        source: Path,
        flags: Sequence[str],
    ) -> Path:
        contents = [(file, self._digest(file)) for file in files]
        expanded = self._preprocessed(source, flags) if record.computed_probes else None
        return self._store / f"{digest_of(recipe, vars(record), contents, expanded)}.o"

    def _preprocessed(self, source: Path, flags: Sequence[str]) -> str:
        command = self._toolchain.compiler(*flags, *PREPROCESS_ONLY, str(source))
        done = self._env.run(command, cwd=self._folder)
        return digest_of(done.returncode, os.fsdecode(done.stdout))

    def _digest(self, file: str) -> str:
        if (digest := self._digests.get(file)) is None:
            digest = self._digests[file] = file_digest(Path(file))
        return digest
