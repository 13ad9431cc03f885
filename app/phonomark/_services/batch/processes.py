"""A process pool that runs one function over many items, where a failure or a crash costs only its own item.

The standard pools do not serve: one dead worker breaks or hangs them, and they cannot stop work that has begun.
"""

import contextlib
import functools
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, TypeVar

from tqdm import tqdm as Bar  # noqa: N812

from phonomark._model.errors import FileError, PhonomarkError
from phonomark._services.batch.spawning import spawn
from phonomark._services.system.faults import explained, no_lost_interrupts, without_warnings
from phonomark_algorithms import Control
from phonomark_algorithms._decomposition import usable_cores

__all__ = ["Bar", "for_each", "with_progress"]

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_BAR_FORMAT = "{percentage:3.0f}% |{bar}| {desc} [{elapsed}, {remaining} left]"
_GRACE_S = 1.0

# Only this process draws, and the default lock is a semaphore that some systems cannot make.
Bar.set_lock(threading.RLock())


def for_each(
    function: Callable[[_Item, Control], _Result], items: Iterable[_Item], jobs: int | None = None
) -> Generator[tuple[_Item, _Result | PhonomarkError], None, None]:
    """Yield each item with `function(item, control)` or its failure, as they finish. A terminal gets a progress bar.

    `function` must be picklable. Cores for which there is no item go to `control.workers`.
    """
    todo = list(items)
    cores = jobs or usable_cores()
    run = _in_processes if min(cores, len(todo)) > 1 else _in_this_process
    progress = _Progress(len(todo))
    with contextlib.closing(progress), contextlib.closing(run(function, todo, cores, progress)) as results:
        for index, result in results:
            progress.finish(index)
            yield todo[index], result


def with_progress(work: Callable[[Control], _Result]) -> _Result:
    """Do one long piece of work in this process. A terminal gets a progress bar."""
    with contextlib.closing(_Progress(1)) as progress:
        return work(Control(functools.partial(progress.step, 0), workers=usable_cores()))


class _Progress:
    """The progress bar, which counts finished items and the fractions of those under way."""

    def __init__(self, total: int) -> None:
        self._total = total
        self._finished = 0
        self._begun: dict[int, float] = {}
        on_terminal = bool(total and sys.stderr and sys.stderr.isatty())
        self._bar = Bar(
            total=total, desc=self._count(), disable=not on_terminal, leave=False, bar_format=_BAR_FORMAT, miniters=0
        )

    def step(self, index: int, fraction: float) -> None:
        self._begun[index] = min(fraction, 1.0)
        self._show()

    def finish(self, index: int) -> None:
        self._begun.pop(index, None)
        self._finished += 1
        self._show()

    def close(self) -> None:
        self._bar.close()

    def _count(self) -> str:
        return f"{self._finished} of {self._total} done" if self._total > 1 else "working"

    def _show(self) -> None:
        self._bar.set_description_str(self._count(), refresh=False)
        self._bar.update(self._finished + sum(self._begun.values()) - self._bar.n)


def _attempt(function: Callable[[Any, Control], Any], item: Any, control: Control) -> Any:
    """Return the function's result, or its failure as a PhonomarkError."""
    try:
        return function(item, control)
    except PhonomarkError as error:
        return error
    except Exception as error:
        return explained(error, _path_of(item))


def _path_of(item: object) -> Path | None:
    path = getattr(item, "path", item)
    return path if isinstance(path, Path) else None


def _in_this_process(
    function: Callable[[Any, Control], Any], items: list[Any], cores: int, progress: _Progress
) -> Generator[tuple[int, Any], None, None]:
    for index, item in enumerate(items):
        yield index, _attempt(function, item, Control(functools.partial(progress.step, index), workers=cores))


def _in_processes(
    function: Callable[[Any, Control], Any], items: list[Any], cores: int, progress: _Progress
) -> Generator[tuple[int, Any], None, None]:
    waiting = deque(enumerate(items))
    threads = -(-cores // len(items))
    workers: list[_Worker] = []
    try:
        for _ in range(min(cores, len(items))):
            workers.append(_Worker())
        while True:
            for worker in workers:
                if worker.index is None and waiting:
                    index, item = waiting.popleft()
                    # The last item will soon have the machine to itself.
                    worker.begin(index, (function, item, threads if waiting else cores))
            busy = {worker.pipe: (worker, worker.index) for worker in workers if worker.index is not None}
            if not busy:
                return
            ready = wait(list(busy))
            for worker, index in (task for pipe, task in busy.items() if pipe in ready):
                finished, value = worker.receive(_path_of(items[index]))
                if finished:
                    yield index, value
                else:
                    progress.step(index, value)
    finally:
        for worker in workers:
            worker.process.terminate()
        for worker in workers:
            worker.close()


class _Worker:
    """A spawned process that takes one item at a time, and is replaced if it dies."""

    def __init__(self) -> None:
        self.index: int | None = None
        self.process, self.pipe = spawn(_serve)

    def begin(self, index: int, task: tuple[Any, Any, int]) -> None:
        if not self.process.is_alive():
            self.close()
            self.process, self.pipe = spawn(_serve)
        self.index = index
        with contextlib.suppress(ConnectionError):  # `receive` reports the death.
            self.pipe.send(task)

    def receive(self, path: Path | None) -> tuple[bool, Any]:
        """Return (True, the result) if the item is finished, or else (False, its progress)."""
        try:
            finished, value = self.pipe.recv()
        except (EOFError, OSError):
            self.close()
            cause = "the process working on it died, perhaps for lack of memory; try again with fewer --jobs"
            finished, value = True, FileError(path, cause) if path else PhonomarkError(f"a task failed: {cause}")
        if finished:
            self.index = None
        return finished, value

    def close(self) -> None:
        self.pipe.close()
        self.process.join(_GRACE_S)
        self.process.kill()
        self.process.join()


def _serve(pipe: Connection) -> None:
    """Run in a worker: do each item that arrives, until the parent closes the pipe or dies."""
    # Unwinding, unlike the default, removes a half-written file.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    sending = threading.Lock()

    def send(finished: bool, value: Any) -> None:
        with sending:
            pipe.send((finished, value))

    with contextlib.suppress(EOFError, ConnectionError), without_warnings(), no_lost_interrupts():
        while True:
            function, item, threads = pipe.recv()
            send(True, _attempt(function, item, Control(functools.partial(send, False), workers=threads)))
