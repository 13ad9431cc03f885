"""A recording cut into beats by its S1 and S2, whether those are marks or proposals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from phonomark._model.marking.marks import Mark
from phonomark_algorithms import Control, Event, Track
from phonomark_algorithms._beats import Band, BeatWarp, Indices, Overlay, anchor_shifts_s, band_envelopes
from phonomark_algorithms._core import UNATTENDED, Signal
from phonomark_algorithms._display import Spectrogram, in_form
from phonomark_algorithms._intervals import NONE, BeatTable, Spans, contains


@dataclass(frozen=True, eq=False)
class BeatSignals:
    """The signals of one recording that its beats are drawn from and fitted to."""

    sound: Track
    """In its clear form, whatever is on show, so that no edit depends on the display."""
    envelopes: Mapping[Band, Track]
    spectrogram: Spectrogram
    ecg: Track | None

    @classmethod
    def of(cls, recorded: Track, ecg: Track | None = None, control: Control = UNATTENDED) -> "BeatSignals":
        spectrogram = Spectrogram(recorded)
        clear = in_form(recorded, "clear", control, spectrogram)
        return cls(clear, band_envelopes(clear, control), spectrogram, ecg)

    @property
    def duration_s(self) -> float:
        return len(self.sound.samples) / self.sound.rate_hz


class BeatStack:
    """The beats of a recording, numbered in time order. Every S1 outside unusable time opens one.

    Rows and edits are anchored on the sounds and not on their marks: each S1 and S2 is matched to the median of its
    kind within 40 ms of its mark. A stray peak therefore shows beside its column.
    """

    def __init__(self, signals: BeatSignals, marks: Sequence[Mark], proposals: Sequence[Event] = ()) -> None:
        self.signals, self.marks, self.proposals = signals, marks, proposals
        self.table = table = BeatTable[Mark | Event]([*marks, *proposals])
        self.items, self.unusable, self.count = table.items, table.unusable, table.count
        self.has_s2, self.is_whole = table.s2 != NONE, table.is_whole
        self.own_sounds = {"S1": table.s1, "S2": np.where(self.items.are("S2")[table.s2], table.s2, NONE)}
        """Each beat's marks of these labels, as indices of `items`. An A2 may stand for an S2, but is not one."""
        s1_s, s2_s = np.maximum.accumulate(self._anchors_s(table.s1_s)), table.s2_s.copy()
        s2_s[self.has_s2] = self._anchors_s(s2_s[self.has_s2])
        self.cycles_s: Signal = np.where(table.next_s1 != NONE, np.diff(s1_s, append=np.nan), np.nan)
        """The time between anchors, where the table has a cycle."""
        self.warp = BeatWarp(s1_s, s2_s, np.where(self.is_whole, s1_s + self.cycles_s, np.nan))
        self.spans = self._own_spans()
        """The time that belongs to each beat: from a little before its S1 to a little before the next."""

    def beats_at(self, times_s: Signal) -> Indices:
        """Return the beat that each time belongs to, or `NONE`."""
        beats = np.searchsorted(self.spans[:, 0], times_s, side="right") - 1
        return np.where(times_s < np.r_[self.spans[:, 1], -np.inf][beats], beats, NONE)

    def beats_in(self, spans: Spans) -> Indices:
        """Return the beats whose S1 lies in the spans."""
        return np.flatnonzero(contains(spans, self.warp.s1_s))

    def overlay(self, beats: Indices) -> Overlay:
        return Overlay(self.signals.envelopes, self.table.s1_s, self.warp, beats)

    def r_times_s(self, r_peaks_s: Signal) -> Signal:
        """Return each beat's R peak, which is the last one before its S1 is over, or NaN."""
        found_s = np.r_[np.nan, r_peaks_s][np.searchsorted(r_peaks_s, self.warp.s1_s + self.warp.sound_half_s)]
        return np.where(self.warp.s1_s - found_s < 0.75 * self.warp.cycle_s, found_s, np.nan)

    def _anchors_s(self, peaks_s: Signal) -> Signal:
        return peaks_s + anchor_shifts_s(self.signals.envelopes["all"], peaks_s)

    def _own_spans(self) -> Spans:
        warp = self.warp
        ends_s = warp.to_beats(np.arange(self.count), warp.cycle_s - warp.lead_s)
        starts_s = warp.s1_s - warp.lead_s
        halfway_s = (warp.s1_s[:-1] + warp.s1_s[1:]) / 2
        starts_s[1:] = np.where(self.is_whole[:-1], ends_s[:-1], np.maximum(starts_s[1:], halfway_s))
        ends_s[:-1] = np.minimum(ends_s[:-1], starts_s[1:])
        return np.column_stack([starts_s, ends_s])


class StackCache:
    """Makes one recording's stacks. The envelopes are computed when first needed, and the last stack is reused."""

    def __init__(self, sound: Track, ecg: Track | None) -> None:
        self.sound, self._ecg = sound, ecg
        self._last: BeatStack | None = None

    def stack(self, marks: Sequence[Mark], proposals: Sequence[Event], control: Control) -> BeatStack:
        last = self._last
        if last is None or (last.marks, last.proposals) != (marks, proposals):
            signals = last.signals if last else BeatSignals.of(self.sound, self._ecg, control)
            last = self._last = BeatStack(signals, marks, proposals)
        return last
