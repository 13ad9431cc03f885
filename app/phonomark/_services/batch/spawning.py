"""Starting a child process with a pipe to it, in the one way that also works in a frozen program."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

from phonomark._formats.signals.answers import SignalAnswer, answer_for_this_run, given_answer

_LIBRARY_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# Without it a child imports from the current folder first, and so could run a Python file that lies in a study.
_SAFE_PATH = "PYTHONSAFEPATH"
_starting = threading.Lock()


def spawn(serve: Callable[..., None], *arguments: object) -> tuple[BaseProcess, Connection]:
    """Start `serve(pipe, *arguments)` in a new process, and return the process and our end of the pipe.

    The child reads files by the same `--rate` and `--signal`, ignores Ctrl+C, which its parent handles, and is
    stopped when the parent exits.
    """
    context = multiprocessing.get_context("spawn")
    pipe, far_end = context.Pipe()
    process = context.Process(target=_run_child, args=(given_answer(), serve, far_end, *arguments), daemon=True)
    with _child_environment(), far_end:
        process.start()
    return process, pipe


def _run_child(answer: SignalAnswer, serve: Callable[..., None], *arguments: object) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.pop(_SAFE_PATH, None)
    # A daemon may have no children, but a batch worker runs users' methods, and those may have workers of their own.
    multiprocessing.current_process().daemon = False
    with answer_for_this_run(answer):
        serve(*arguments)


@contextlib.contextmanager
def _child_environment() -> Iterator[None]:
    """Set what a child inherits: one thread of linear algebra, a safe import path, and no handler for Ctrl+C."""
    with _starting, contextlib.ExitStack() as undo:
        for name in [name for name in (*_LIBRARY_THREADS, _SAFE_PATH) if name not in os.environ]:
            os.environ[name] = "1"
            undo.callback(os.environ.pop, name, None)
        if threading.current_thread() is threading.main_thread():
            undo.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.SIG_IGN))
        yield
