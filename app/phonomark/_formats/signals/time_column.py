"""Finding the sample rate from a column of times."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phonomark._formats.channels.arrays import Block, StoredArray, in_memory
from phonomark._formats.channels.signal_names import squeezed
from phonomark._formats.disk.text import ContentError

_UNITS_S = {
    "s|secs?|seconds?": 1.0,
    "ms|msec|millis(econds?)?": 1e-3,
    "[uμ]s(ec)?|micros(econds?)?": 1e-6,
    "ns|nanos(econds?)?": 1e-9,
    "min(utes?)?": 60.0,
}
_TIME = r"(elapsed|relative)?(t|time|times|timestamps?|timevec(tor)?|timeaxis|xvalue|zeit|temps|tiempo|tempo)(in)?"
_MOST_TIMES = 50_000_000
_UNLIKELY_RATE_HZ = 100_000
_RATE_TOLERANCE = 0.02
_SHIFT_TOLERANCE_S = 0.002
"""Samples count as evenly spaced if none lies further than this from its place."""
_GAP_S = 0.02


def names_time(name: str) -> bool:
    """Tell whether a heading or variable is named for time, or for one of its units."""
    return bool(re.fullmatch(_TIME, squeezed(name)) or named_unit_s(name))


def named_unit_s(name: str) -> float | None:
    """Return the length in seconds of the time unit that a name gives, if it gives one."""
    key = squeezed(name)
    found = (size for words, size in _UNITS_S.items() if re.fullmatch(f"({_TIME})?({words})", key))
    # `s` alone is a usual name for a signal, and `times` is a plural.
    return None if key in ("s", "times", "timestamps", "ts") else next(found, None)


@dataclass(frozen=True)
class TimeColumn:
    """The time of each sample, in a unit that its name may or may not give."""

    name: str
    stored: StoredArray

    @cached_property
    def _times(self) -> Block:
        """The times from the first, with missing ones filled in; empty if they do not run forwards."""
        if self.stored.size > _MOST_TIMES:
            raise ContentError(f"its time column has more than the limit of {_MOST_TIMES:,} values")
        times = self.stored.values()
        valid = np.abs(times) < 1e30
        if valid.sum() < 2:
            return times[:0]
        if not valid.all():
            # Interpolated about the mean rate, so that times missing at either end go on at that rate.
            known, rows = np.flatnonzero(valid), np.arange(len(times))
            even = rows * (times[known[-1]] - times[known[0]]) / (known[-1] - known[0])
            times = np.where(valid, times, even + np.interp(rows, known, (times - even)[valid]))
        return times - times[0] if times[-1] - times[0] > 1e-30 and np.diff(times).min() >= 0 else times[:0]

    @cached_property
    def _step(self) -> float | None:
        """The usual time from one sample to the next, in the column's unit. Gaps are left out, rounding is not."""
        steps = np.diff(self._times)
        if not len(steps):
            return None
        ticks = np.flatnonzero(steps)
        if 1 < len(ticks) < len(steps) / 2:
            # A coarse clock is exact only where it ticks.
            steps = steps[ticks[0] + 1 : ticks[-1] + 1]
        return float(steps[steps <= 4 * np.median(steps[steps > 0])].mean())

    @property
    def runs_forwards(self) -> bool:
        return self._step is not None

    def rate_hz(self) -> float | None:
        """Return the rate if the unit is named, or if the steps are so small that they can only be seconds."""
        unit_s = named_unit_s(self.name) or (1.0 if self._step and self._step < 0.0041 else None)
        rate_hz = self._rounded(unit_s) if unit_s and self._step else None
        # `5.000`, `5.004` milliseconds are more likely thousands than 250 kHz.
        return None if rate_hz and unit_s == 1e-3 and rate_hz >= _UNLIKELY_RATE_HZ else rate_hz

    def likely_rate_hz(self) -> float | None:
        """Return the rate to suggest to the user: that of the first unit which suits heart sound."""
        rates = (self._rounded(unit_s) for unit_s in _UNITS_S.values()) if self._step else ()
        return self.rate_hz() or next((rate for rate in rates if 250 <= rate <= 50_000), None)

    def unit_at(self, rate_hz: float) -> float | None:
        """Return the unit, in seconds, in which the times agree with a rate; None if there is none."""
        units_s = [named] if (named := named_unit_s(self.name)) else list(_UNITS_S.values())
        return next((each for each in units_s if abs((self._step or 0) * each * rate_hz - 1) < _RATE_TOLERANCE), None)

    def evenly_spaced(self, samples: StoredArray, rate_hz: float, unit_s: float) -> tuple[StoredArray, list[str]]:
        """Return the samples at an even rate, interpolated if their times ask for it, and any warning."""
        times_s = self._times * unit_s
        rounding_s = np.diff(times_s)[np.diff(times_s) > 0].min()
        if np.abs(times_s - np.arange(len(times_s)) / rate_hz).max() <= max(_SHIFT_TOLERANCE_S, 1.01 * rounding_s):
            return samples, []
        if times_s[-1] * rate_hz > 2 * len(times_s):
            raise ContentError("its time column has gaps that are longer than the recording; split the file there")
        # Rounded times repeat, so the samples that share one are spread out up to the next.
        firsts = np.flatnonzero(np.diff(times_s, prepend=-1.0))
        times_s = np.interp(np.arange(len(times_s)), firsts, times_s[firsts])
        even = np.interp(np.arange(round(times_s[-1] * rate_hz) + 1) / rate_hz, times_s, samples.values())
        warning = f"The samples are unevenly spaced, and were interpolated to {rate_hz:g} Hz by their times."
        if len(gaps := np.flatnonzero(np.diff(times_s) > _GAP_S)):
            warning += f" Gaps with no samples: {len(gaps)}, first at {times_s[gaps[0]]:.2f} s."
        return in_memory(even), [warning]

    def _rounded(self, unit_s: float) -> float:
        """Return the roundest rate that moves the last sample by under a millisecond."""
        assert self._step
        rate_hz, duration_s = 1 / (self._step * unit_s), self._step * unit_s * len(self._times)
        rounded = (round(rate_hz, digits) for digits in range(-2, 7))
        return next((each for each in rounded if each and abs(each / rate_hz - 1) * duration_s < 0.001), rate_hz)
