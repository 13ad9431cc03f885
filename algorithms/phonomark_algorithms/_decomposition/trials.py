"""Run an ensemble's trials on threads, with a result that does not depend on how many there are."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Self

from phonomark_algorithms._control import Control
from phonomark_algorithms._types import Signal

SumOfGroup = Callable[[slice], list[Signal]]

_TRIALS_A_GROUP = 5
_POLL_S = 0.05


class TrialPool:
    """Splits the trials into fixed groups and adds the groups' sums in order, so that rounding is always the same."""

    def __init__(self, trials: int, control: Control) -> None:
        self._trials = trials
        self._groups = [slice(first, first + _TRIALS_A_GROUP) for first in range(0, trials, _TRIALS_A_GROUP)]
        self._workers = control.workers or _usable_cores()
        self._threads = ThreadPoolExecutor(self._workers, "decomposition")
        self.is_closing = False
        """Tells a running group that nobody waits for its result any more."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.is_closing = True
        self._threads.shutdown(cancel_futures=True)

    def mean(self, sum_of_group: SumOfGroup, control: Control) -> list[Signal]:
        """Average each mode over the trials, counting a missing one as zero. `control` stays on this thread."""
        totals: list[Signal] = []
        for done, future in enumerate(self._start_in_turn(sum_of_group)):
            control.step(done / len(self._groups))
            while not wait([future], _POLL_S).done:
                control.step(done / len(self._groups))
            modes = future.result()
            for total, mode in zip(totals, modes, strict=False):
                total += mode
            totals += modes[len(totals) :]
        return [total / self._trials for total in totals]

    def _start_in_turn(self, sum_of_group: SumOfGroup) -> Iterator[Future[list[Signal]]]:
        """Keep only a few groups ahead of the one awaited, so that finished sums cannot pile up in memory."""
        futures = (self._threads.submit(sum_of_group, group) for group in self._groups)
        started = deque(islice(futures, 2 * self._workers))
        while started:
            yield started.popleft()
            started.extend(islice(futures, 1))


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
