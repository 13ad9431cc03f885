"""What the readers of signal files hand over, and how times, counters and states are told from signals."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from phonomark._formats.channels.arrays import Block, StoredArray
from phonomark._formats.channels.signal_names import names_ecg, names_sound, names_states, own_name, squeezed
from phonomark._formats.disk.text import ContentError
from phonomark._formats.signals.time_column import TimeColumn, names_time

FEWEST_SAMPLES = 250
MOST_SIGNALS = 64
_INSPECTED_SAMPLES = 100_000
_COUNTER = re.compile(r"index|idx|n|no|nr|nseq|row|unnamed0|(sample|frame|packet)(index|number|no|nr|id|counter)")


@dataclass(frozen=True)
class StoredSignal:
    """One named vector of samples in a file."""

    name: str
    samples: StoredArray
    rate_hz: float | None = None
    """As the file states it, if it does."""
    times: TimeColumn | None = None
    may_name_lead: bool = False
    """The format is a clinical one, in which a name such as `V1` means an ECG lead."""

    @property
    def is_named_ecg(self) -> bool:
        return names_ecg(self.name, leads=self.may_name_lead)


@dataclass(frozen=True)
class SignalFile:
    """A file's signals in its own order. A signal's place in this list is its channel."""

    signals: list[StoredSignal]
    warnings: list[str] = field(default_factory=list)


def signals_among(vectors: list[StoredSignal]) -> list[StoredSignal]:
    """Keep the vectors that are signals, and give each the time column of its own length, if there is one."""
    check_signal_count(len(vectors))
    signals: list[StoredSignal] = []
    clocks: list[StoredSignal] = []
    for vector in vectors:
        is_counter = _COUNTER.fullmatch(squeezed(own_name(vector.name)))
        if vector.samples.size < FEWEST_SAMPLES or is_counter or names_states(vector.name):
            continue
        if names_time(own_name(vector.name)):
            is_count = squeezed(own_name(vector.name)) == "t" and np.all(np.diff(vector.samples.head(1000)) == 1)
            if is_count and vector.rate_hz:
                continue  # MATLAB's t = 0:N-1 beside a stated rate.
            clocks.insert(sum(names_time(own_name(clock.name)) for clock in clocks), vector)
        elif _rises(head := vector.samples.head(_INSPECTED_SAMPLES)):
            clocks += [] if np.all(np.diff(head) == 1) else [vector]
        elif names_sound(vector.name) or names_ecg(vector.name) or not holds_states(head):
            signals.append(vector)
    times = {clock.samples.size: TimeColumn(own_name(clock.name), clock.samples) for clock in reversed(clocks)}
    return [replace(signal, times=times.get(signal.samples.size)) for signal in signals]


def check_signal_count(count: int) -> None:
    """Refuse a file with too many signals to be one recording."""
    if count > MOST_SIGNALS:
        raise ContentError(f"it holds {count} signals, and the limit is {MOST_SIGNALS}; save each recording on its own")


def holds_states(values: Block) -> bool:
    """Tell whether values are the heart states 0 to 4, each lasting for several samples."""
    if not len(values) or not np.isin(values, range(5)).all():
        return False
    return bool(1 <= np.count_nonzero(np.diff(values)) < len(values) / 3)


def _rises(values: Block) -> bool:
    """Tell a clock or counter, which may stand still or start again now and then, from a signal."""
    with np.errstate(all="ignore"):
        steps = np.diff(values)
    rising = np.count_nonzero(steps > 0)
    return bool(rising > len(steps) / 100 and np.count_nonzero(steps < 0) <= rising / 200)
