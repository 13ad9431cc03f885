"""A method that the user brings: a Python file, or an entry point of an installed package."""

import contextlib
import functools
import os
import threading
from pathlib import Path

import msgspec

from phonomark._formats.disk.files import sha256_of
from phonomark._formats.disk.home import data_folder
from phonomark._model.errors import FileError, PhonomarkError
from phonomark._model.recording import Recording
from phonomark._services.analysis.analyzer import Analyzer
from phonomark._services.analysis.method_process import MethodProcesses
from phonomark._services.analysis.method_runner import ENTRY_POINT_GROUP, is_python_file
from phonomark_algorithms import Control, Event, Segmentation, measure
from phonomark_algorithms._methods import METHODS

DEFAULT_TIMEOUT_S = 60.0

_lock = threading.Lock()
_running: dict[str, tuple[object, MethodProcesses]] = {}
"""By source: the version of the method that was last run, and its processes."""


class UserMethod(msgspec.Struct, frozen=True, tag="code"):
    """Runs the user's `segment(samples, rate_hz)`. Its results are never cached, since it may depend on anything."""

    source: str
    """The absolute path of a Python file, or the name of an entry point."""
    timeout_s: float = DEFAULT_TIMEOUT_S
    """The time limit for loading it, and for each recording."""

    @property
    def file(self) -> Path | None:
        return Path(self.source) if is_python_file(self.source) else None

    @property
    def title(self) -> str:
        return self.file.stem if self.file else self.source

    @property
    def summary(self) -> str:
        return f"The Python file {self.source}" if self.file else f"The installed method {self.source}"

    @property
    def log(self) -> Path:
        """The file that gets what the method prints, and its tracebacks."""
        return data_folder() / "methods" / f"{self.title}.log"

    def parameters(self) -> dict[str, object]:
        """Say which code this is, without naming a folder."""
        if self.file is None:
            return {"entry_point": self.source, "package": installed_methods().get(self.source)}
        try:
            return {"file": self.file.name, "sha256": sha256_of(self.file)}
        except FileError:
            return {"file": self.file.name, "sha256": None}

    def segment(self, recording: Recording, _analyzer: Analyzer, control: Control) -> Segmentation:
        events = tuple(self._run(recording, control))
        return Segmentation(events, measure(events))

    def load(self, control: Control) -> None:
        """Raise PhonomarkError now if the method cannot even be loaded."""
        self._run(None, control)

    def unload(self) -> None:
        """Stop its processes, so that the next call loads it afresh."""
        with _lock:
            running = _running.pop(self.source, None)
        if running:
            running[1].close()

    def code_files(self) -> dict[str, tuple[int, int]]:
        """Return the time and size of the file and of the Python files beside it, which it may import."""
        stamps = {}
        if self.file:
            with contextlib.suppress(OSError), os.scandir(self.file.parent) as entries:
                for entry in entries:
                    if is_python_file(entry.name) and not entry.name.startswith(".") and entry.is_file():
                        stamps[entry.path] = (entry.stat().st_mtime_ns, entry.stat().st_size)
        return stamps

    def _run(self, recording: Recording | None, control: Control) -> list[Event]:
        version = (self.timeout_s, self.parameters(), self.code_files())
        with _lock:
            loaded, processes = _running.get(self.source, (None, None))
            if processes is None or loaded != version:
                if processes:
                    processes.close()
                processes = MethodProcesses(self.source, self.log, self.timeout_s)
                _running[self.source] = (version, processes)
        return processes.run(recording, control)


@functools.cache
def installed_methods() -> dict[str, str]:
    """Return the package and version behind each method that installed packages offer. None of them is imported."""
    from importlib import metadata  # Late, because it is slow to import.

    return {
        each.name: f"{each.dist.name} {each.dist.version}" if each.dist else each.module
        for each in metadata.entry_points(group=ENTRY_POINT_GROUP)
        if each.name not in METHODS and each.name.replace("-", "_").isidentifier()
    }


def method_in_file(path: Path, timeout_s: float = DEFAULT_TIMEOUT_S) -> UserMethod:
    """Return the method in a Python file that the user has named. Nothing is run yet."""
    if not is_python_file(path.name):
        raise PhonomarkError(f"{path}: a method's file must be Python, with a name that ends in .py")
    return UserMethod(os.path.abspath(path), timeout_s)  # noqa: PTH100 (a link keeps its own name)
