"""Compiling the kernels once, in other processes, where the compiler cannot hold up the window's thread."""

import contextlib
import gc
import multiprocessing.connection
import os
import sys
import threading
from multiprocessing.process import BaseProcess

from phonomark._services.batch.spawning import spawn
from phonomark_algorithms import Control
from phonomark_algorithms._jit import GROUPS, STACK_GROUP, cache_folder, is_compiled, warm_up

_POLL_S = 0.05


class Compiler:
    """Fills the kernels' disk cache, with one process for each group of them. Any thread may call it.

    If that fails, nothing is lost: each kernel then compiles on its first use.
    """

    def __init__(self) -> None:
        self._processes: dict[str, BaseProcess] = {}
        self._started = False
        self._lock = threading.Lock()

    @property
    def busy(self) -> bool:
        return bool(self._running())

    def start(self) -> None:
        """Start compiling what is not cached yet. Only the first call does anything."""
        with self._lock, contextlib.suppress(OSError):
            started, self._started = self._started, True
            if started or not cache_folder():
                return
            for group in GROUPS:
                if not is_compiled(group):
                    process, pipe = spawn(_compile, group)
                    pipe.close()
                    self._processes = {**self._processes, group: process}

    def wait(self, control: Control, *groups: str) -> None:
        """Return once these groups of kernels, or all, are ready. Raise CancelledError if asked to stop."""
        self.start()
        while running := self._running(*groups):
            control.step(0.0)
            multiprocessing.connection.wait([process.sentinel for process in running], _POLL_S)

    def close(self) -> None:
        """Stop compiling, and never start again."""
        with self._lock:
            self._started = True
        for process in self._running():
            process.terminate()
            process.join()

    def _running(self, *groups: str) -> list[BaseProcess]:
        # Not `is_alive`, which collects the exit status and so is not safe on several threads.
        chosen = [process for group, process in self._processes.items() if not groups or group in groups]
        return [process for process in chosen if not multiprocessing.connection.wait([process.sentinel], 0)]


def _compile(_pipe: object, group: str) -> None:
    """Run in a process of its own. A failure is left for the first use of the kernel to report."""
    if group != STACK_GROUP and sys.platform != "win32":
        os.nice(4)  # With two cores, the window and the stack's kernels go first.
    gc.disable()  # numba makes millions of small objects, and this process ends in seconds.
    with contextlib.suppress(Exception):
        warm_up(group)
