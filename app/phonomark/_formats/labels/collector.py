"""Collecting what a reader finds in a label file, and the checks that turn it into marks."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal

from phonomark._formats.disk.text import ContentError, listed, shown
from phonomark._formats.labels.names import says_ectopic
from phonomark._formats.labels.onsets import Onset, onset_rate_hz, silent_state, stretches
from phonomark._formats.labels.options import LabelledAudio, UnclearContentError
from phonomark._formats.labels.table import is_blank, number
from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.marks import Mark, Origin
from phonomark._model.marking.overlap import CLOSEST_PEAKS_S
from phonomark_algorithms._core import SPAN_LABELS, Label, extent_s

FileUnit = Literal["seconds", "samples", "milliseconds"]
Time = str | float | None

_ROUNDING_S = 0.002
_PEAK_OVERSHOOT_S = 0.05
"""Other programs round times, and pad or trim a little audio."""
_EDGE_OVERSHOOT_S = 0.5
_POINT_SPAN_S = 0.1
_MOST_LISTED = 20


@dataclass(frozen=True, slots=True)
class _Entry:
    """A mark as the file has it, with times in the file's unit."""

    line: int | None
    label: Label
    start: float | None
    peak: float | None
    end: float | None
    unsure: bool = False
    ectopic: bool = False
    origin: Origin | None = None

    @property
    def times(self) -> list[float]:
        return [time for time in (self.start, self.peak, self.end) if time is not None]


@dataclass
class LabelCollector:
    """Collects a label file's rows as a reader finds them, and checks them against the recording to make marks."""

    target: LabelledAudio
    unit: FileUnit | None = "seconds"
    """None where the file does not say."""
    is_unit_certain: bool = False
    """The format fixes the unit, so the user's word does not overrule it."""
    has_true_starts: bool = False
    """The headings say that a start is a sound's onset, and not just the time of an instant."""
    has_true_peaks: bool = False
    """The headings say that the times are peaks, so they are never read as state onsets."""
    annotated: tuple[tuple[float, float], ...] | None = None
    work: Annotation | None = None
    warnings: list[str] = field(default_factory=list)
    _entries: list[_Entry] = field(default_factory=list)
    _onsets: list[Onset] = field(default_factory=list)
    _unknown: dict[str, list[int | None]] = field(default_factory=dict)

    def add(
        self,
        line: int | None,
        text: str,
        start: Time = None,
        peak: Time = None,
        end: Time = None,
        *,
        duration: Time = None,
        unsure: bool = False,
        ectopic: bool = False,
        origin: Origin | None = None,
    ) -> None:
        """Add a mark, with times as numbers or as cells. A label with a question mark is unsure."""
        known, state = self.target.known_label(text), silent_state(text)
        label = known or self.target.label(text)
        if not label and not state:
            self._note_unknown(text, line)
            return
        first, top, last, length = (self._number(time, line) for time in (start, peak, end, duration))
        if last is None and first is not None and length is not None:
            last = first + length
        if state and not known and not self.has_true_peaks and len(times := {first, top, last} - {None}) == 1:
            self.add_onset(line, state, times.pop() or 0.0)
        elif not label:
            self._note_unknown(text, line)
        elif first is None and peak is None and isinstance(start, str):
            raise ContentError(f"this {label} has no start", line)
        else:
            unsure = unsure or text.count("?") > label.count("?")
            ectopic = (ectopic or says_ectopic(text)) and label in ("S1", "S2")
            self._add_entry(_Entry(line, label, first, top, last, unsure, ectopic, origin))

    def add_mark(self, mark: Mark) -> None:
        """Add a mark of our own JSON, whose label needs no interpreting unless the user renames it."""
        label = self.target.options.rename.get(mark.label, mark.label)
        if label:
            times = mark.start_s, mark.peak_s, mark.end_s
            self._add_entry(_Entry(None, label, *times, mark.unsure, mark.ectopic, mark.origin))

    def add_onset(self, line: int | None, state: str, time: float) -> None:
        """Add the start of a heart state, which lasts until the next one starts."""
        self._onsets.append(Onset(time, state, line))

    @property
    def has_marks(self) -> bool:
        return bool(self._entries or self._onsets)

    @property
    def unknown(self) -> dict[str, int]:
        """Each text that is no known label, with how often it occurs."""
        return {text: len(lines) for text, lines in self._unknown.items()}

    def marks(self, origin: Origin) -> tuple[Mark, ...]:
        """Return the marks sorted by peak, with `origin` where the file gives none, and complete the warnings."""
        sounds = [entry for entry in self._entries if entry.label in ("S1", "S2")]
        if any(len(set(entry.times)) > 1 for entry in sounds) or 2 * len(self._onsets) < len(sounds):
            # Beside spans, or beside many peaks, a stray "systole" is a remark and no list of onsets.
            for onset in self._onsets:
                self._note_unknown(onset.state, onset.line)
            self._onsets = []
        if self._unknown and not self.has_marks:
            cause = f"none of its labels is S1, S2 or another that Phonomark knows: {self._listed()}"
            raise UnclearContentError("labels", cause, choices=self.unknown)
        undefined = {entry.label for entry in self._entries}.intersection(self.target.file_labels)
        if (undefined := undefined.difference(self.target.study_labels)) and not self.target.options.keep_unknown:
            names = listed(sorted(undefined))
            self.warnings.append(f"Kept as labels of their own, though the study does not define them: {names}.")
        per_second = self.per_second()
        if self._onsets:
            self._turn_onsets_into_spans(per_second)
            per_second = 1.0
        elif self.has_true_starts and any(entry.peak is None and entry.end is None for entry in self._entries):
            self.warnings.append("Sounds of which the file gives only the start became bare peaks at that time.")
        marks = self._without_doubles((self._mark(entry, per_second, origin), entry.line) for entry in self._entries)
        self._note_repairs(per_second)
        if self._unknown:
            self.warnings.append(f"Left out, because their labels are unknown: {self._listed()}.")
        return marks

    def per_second(self) -> float:
        """Return how many of the file's time units make a second."""
        unit = self._stated_unit() or self._evident_unit()
        if unit != "samples":
            return 1.0 if unit == "seconds" else 1000.0
        if self.target.options.rate_hz or not self._onsets:
            return self.target.options.rate_hz or self.target.audio.rate_hz
        return onset_rate_hz(max(self._times()), self.target, is_challenge_file=False)

    def _add_entry(self, entry: _Entry) -> None:
        if not entry.times:
            raise ContentError(f"this {entry.label} has no time", entry.line)
        self._entries.append(entry)

    def _note_unknown(self, text: str, line: int | None) -> None:
        if not self.target.is_dropped(text):
            self._unknown.setdefault(text.strip(), []).append(line)

    def _stated_unit(self) -> FileUnit | None:
        options = self.target.options
        return self.unit if self.is_unit_certain else options.unit or ("samples" if options.rate_hz else self.unit)

    def _number(self, time: Time, line: int | None) -> float | None:
        if not isinstance(time, str):
            return time
        return None if is_blank(time) else number(time, line or 0, whole=self._stated_unit() == "samples")

    def _times(self) -> list[float]:
        return [*(time for entry in self._entries for time in entry.times), *(onset.time for onset in self._onsets)]

    def _could_be_samples(self) -> bool:
        times, most = self._times(), self.target.audio.frames + bool(self._onsets)
        return bool(times) and all(time % 1 == 0 and 0 <= time <= most for time in times)

    def _evident_unit(self) -> FileUnit:
        times = self._times()
        # Onsets come from a program that covers the recording, and those too large for milliseconds are samples.
        if self._onsets and all(time % 1 == 0 for time in times) and max(times) > 1000 * self.target.audio.duration_s:
            return "samples"
        if self._could_be_samples():
            cause = f"{times[0]:.10g} may be seconds or samples, since all times are whole numbers"
            raise UnclearContentError("unit", cause, (self._entries or self._onsets)[0].line)
        return "seconds"

    def _turn_onsets_into_spans(self, per_second: float) -> None:
        """Take the S1 and S2 of a file that lists state onsets for onsets too, and bring all times to seconds."""
        # MATLAB counts samples from 1.
        first = float((self._stated_unit() or self._evident_unit()) == "samples" and min(self._times()) >= 1)
        sounds = (entry for entry in self._entries if entry.label in ("S1", "S2"))
        onsets = [*self._onsets, *(Onset(entry.times[0], entry.label, entry.line) for entry in sounds)]
        for onset in onsets:
            self._check(_Entry(onset.line, onset.state, None, onset.time - first, None), per_second)

        def seconds(time: float | None) -> float | None:
            return None if time is None else (time - first) / per_second

        self._entries = [
            replace(entry, start=seconds(entry.start), peak=seconds(entry.peak), end=seconds(entry.end))
            for entry in self._entries
            if entry.label not in ("S1", "S2")
        ]
        onsets = [onset._replace(time=(onset.time - first) / per_second) for onset in onsets]
        found = list(stretches(onsets, self.target.audio.duration_s))
        marked = (each for each in found if each.state in ("S1", "S2", "unusable"))
        self._entries += (_Entry(each.line, each.state, each.start_s, None, each.end_s) for each in marked)
        whole = (each for each in found if each.is_whole and each.state != "unusable")
        self.annotated = tuple((each.start_s, each.end_s) for each in whole)

    def _mark(self, entry: _Entry, per_second: float, origin: Origin) -> Mark:
        self._check(entry, per_second)
        duration_s = self.target.audio.duration_s
        start_s, peak_s, end_s = (
            None if time is None else min(max(0.0, round(time / per_second, 9)), duration_s)
            for time in (entry.start, entry.peak, entry.end)
        )
        if peak_s is None:
            edges_s = [time for time in (start_s, end_s) if time is not None]
            peak_s = min(round(sum(edges_s) / len(edges_s), 9), duration_s)
            if min(edges_s) == max(edges_s):
                start_s = end_s = None
        if entry.label in SPAN_LABELS:
            start_s = max(peak_s - _POINT_SPAN_S / 2, 0.0) if start_s is None else start_s
            end_s = min(peak_s + _POINT_SPAN_S / 2, duration_s) if end_s is None else end_s
        return Mark(entry.label, peak_s, start_s, end_s, entry.unsure, entry.origin or origin, entry.ectopic)

    def _check(self, entry: _Entry, per_second: float) -> None:
        """Refuse a mark whose times are out of order, or lie well outside the recording."""
        times, duration_s = entry.times, self.target.audio.duration_s
        if entry.start is not None and entry.end is not None and entry.end < entry.start:
            raise ContentError(f"this {entry.label} ends at {entry.end:.10g}, before its start", entry.line)
        if times != sorted(times):
            raise ContentError(f"the peak of this {entry.label} lies outside its start and end", entry.line)
        inner = times if entry.peak is None else [entry.peak]
        if times[0] / per_second < -_EDGE_OVERSHOOT_S or inner[-1] / per_second < -_PEAK_OVERSHOOT_S:
            raise ContentError(f"{times[0]:.10g} lies before the start of the recording", entry.line)
        if max(times[-1] / per_second - _EDGE_OVERSHOOT_S, inner[0] / per_second - _PEAK_OVERSHOOT_S) > duration_s:
            cause = f"{times[-1] / per_second:.10g} s lies past the end of the recording ({duration_s:.6g} s)"
            may_ask = per_second == 1 and not self.target.options.unit and not self.is_unit_certain
            if may_ask and self._could_be_samples():
                raise UnclearContentError("unit", f"{cause}; the times may be samples, not seconds", entry.line)
            raise ContentError(f"{cause}; check that these labels belong to it", entry.line)

    def _without_doubles(self, marks: Iterable[tuple[Mark, int | None]]) -> tuple[Mark, ...]:
        """Keep one of each set of identical marks, and warn of marks that seem to be one sound marked twice."""
        kept: dict[tuple[object, ...], tuple[Mark, int | None]] = {}
        repeated = []
        for mark, line in marks:
            if kept.setdefault((mark.label, mark.peak_s, *extent_s(mark)), (mark, line))[0] is not mark:
                repeated.append(line)
        if repeated:
            self.warnings.append(f"Marks that repeat another exactly were left out ({_places(repeated)}).")
        by_label = sorted(kept.values(), key=lambda pair: (pair[0].label, pair[0].peak_s))
        if doubled := [line for (one, _), (other, line) in pairwise(by_label) if _is_same_sound(one, other)]:
            self.warnings.append(f"Some sounds seem to be marked twice, as by two raters ({_places(doubled)}).")
        return tuple(sorted((mark for mark, _ in by_label), key=lambda mark: (mark.peak_s, mark.label)))

    def _note_repairs(self, per_second: float) -> None:
        low, high = -_ROUNDING_S * per_second, (self.target.audio.duration_s + _ROUNDING_S) * per_second
        cut = [entry.line for entry in self._entries if entry.times[0] < low or entry.times[-1] > high]
        if cut:
            self.warnings.append(f"Marks that ran past an end of the recording were cut there ({_places(cut)}).")
        points = [
            entry.line
            for entry in self._entries
            if entry.label in SPAN_LABELS
            and (entry.start is None or entry.end is None or (entry.peak is None and entry.start == entry.end))
        ]
        if points:
            self.warnings.append(f"Spans without edges were made {_POINT_SPAN_S:g} s long ({_places(points)}).")

    def _listed(self) -> str:
        texts = [f"{shown(text) if text else 'no label'} ({_places(lines)})" for text, lines in self._unknown.items()]
        more = f" and {len(texts) - _MOST_LISTED} more" if len(texts) > _MOST_LISTED else ""
        return ", ".join(texts[:_MOST_LISTED]) + more


def _is_same_sound(one: Mark, later: Mark) -> bool:
    """Tell whether two marks of one label overlap, or are bare peaks too close together to be two sounds."""
    reach_s = 2 * CLOSEST_PEAKS_S if one.start_s is None and later.start_s is None else 0.0
    gap_s = extent_s(later)[0] - extent_s(one)[1]
    return one.label == later.label and (gap_s < -_ROUNDING_S or later.peak_s - one.peak_s < reach_s)


def _places(lines: list[int | None]) -> str:
    if len(lines) == 1:
        return f"line {lines[0]}" if lines[0] else "once"
    return f"{len(lines)} times" + (f", first on line {lines[0]}" if lines[0] else "")
