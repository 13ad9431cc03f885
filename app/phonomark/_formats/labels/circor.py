"""CirCor `.tsv`: start, end and state, where 1 is S1, 2 systole, 3 S2, 4 diastole and 0 not annotated."""

from collections.abc import Iterator
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from phonomark._formats.disk.text import ContentError
from phonomark._formats.labels.collector import LabelCollector
from phonomark._formats.labels.export import Export, seconds
from phonomark._formats.labels.options import LabelledAudio
from phonomark._formats.labels.table import Row, TextTable, is_number, number
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.vocabulary import labels_in
from phonomark_algorithms._core import extent_s
from phonomark_algorithms._intervals import Span, union, without
from phonomark_algorithms._scoring import with_implied_s2

_UNANNOTATED, _S1, _SYSTOLE, _S2, _DIASTOLE = range(5)
_BARE_HALF_WIDTH_S = 0.05
_ROUNDING_S = 0.002
_LONGEST_S = {_SYSTOLE: 0.6, _DIASTOLE: 1.8}
_MISSED_BEAT_SHARE = 0.7
"""A missed beat adds a whole cycle to a gap. One that is longer than usual by this share of a cycle may hide one."""


class StateRow(NamedTuple):
    """A stretch of time in one state."""

    start_s: float
    end_s: float
    state: int


def read(table: TextTable, target: LabelledAudio) -> LabelCollector | None:
    """Read the rows, or return None if most are not two times and a state."""
    rows = table.body()
    if 2 * sum(map(_has_state, rows[:50])) <= len(rows[:50]):
        return None
    collector, spans, empty = LabelCollector(target), [], 0
    for row in rows:
        if len(row.cells) < 3 and not is_number(row.cells[0]):
            collector.add(row.line, " ".join(row.cells))
            continue
        if len(row.cells) < 3:
            raise ContentError("expected a start, an end and a state", row.line)
        start, end = number(row.cells[0], row.line), number(row.cells[1], row.line)
        state = number(row.cells[2], row.line) if is_number(row.cells[2]) else None
        if state in (_S1, _S2) and start == end:
            empty += 1
        elif state not in (_UNANNOTATED, _SYSTOLE, _DIASTOLE):
            label = "S1" if state == _S1 else "S2" if state == _S2 else row.cells[2]
            collector.add(row.line, label, start, None, end)
        if state != _UNANNOTATED and end > start:
            spans.append((start / collector.per_second(), end / collector.per_second()))
    collector.annotated = tuple(sorted(spans))
    if empty:
        collector.warnings.append(f"Left out, because they have no length: {empty} of the S1 and S2 rows.")
    return collector


def _has_state(row: Row) -> bool:
    return len(row.cells) == 3 and all(map(is_number, row.cells)) and number(row.cells[2], row.line) in range(5)


def write(export: Export) -> bytes:
    """Write rows that cover the whole recording."""
    rows = state_rows(export, "CirCor", "became state 0")
    return "".join(f"{seconds(row.start_s)}\t{seconds(row.end_s)}\t{row.state}\n" for row in rows).encode()


def state_rows(export: Export, format_title: str, fate_of_unusable: str) -> list[StateRow]:
    """Divide the whole recording into states, and note what states cannot hold. The two texts go into those notes."""
    marks, duration_s, notes = export.work.marks, round(export.work.audio.duration_s, 6), export.notes
    unusable = [extent_s(mark) for mark in marks if mark.label == "unusable"]
    wanted = [mark for mark in with_implied_s2(marks) if mark.label in ("S1", "S2")]
    usable = [mark for mark in wanted if not any(start < mark.peak_s < end for start, end in unusable)]
    sounds = list(_sounds(usable, unusable, duration_s))
    if others := [label for label in labels_in(marks) if label not in ("S1", "S2", "unusable")]:
        notes.append(f"Left out, because {format_title} has no state for them: {', '.join(others)}.")
    if unusable:
        notes.append(f"Unusable spans, and any sounds in them, {fate_of_unusable}.")
    notes += _notes_on_edges(usable, sounds)
    whole = union([(0.0, duration_s)])
    unannotated = [] if export.annotated is None else without(whole, union(export.annotated)).tolist()
    holes = [(start_s, end_s) for start_s, end_s in unannotated if end_s - start_s > _ROUNDING_S]
    return _with_gaps(sounds, unusable + holes, duration_s)


def _sounds(marks: list[Mark], unusable: list[tuple[float, float]], duration_s: float) -> Iterator[StateRow]:
    """Give each sound a stretch of its own: bare peaks get a width, and neighbours share an overlap."""
    widths = [_width(mark, duration_s) for mark in marks]
    done_s = 0.0
    for index, (mark, (start_s, end_s)) in enumerate(zip(marks, widths, strict=True)):
        if index + 1 < len(marks) and end_s > (next_start_s := widths[index + 1][0]):
            end_s = min(max((end_s + next_start_s) / 2, mark.peak_s), marks[index + 1].peak_s, end_s)
        start_s = max(start_s, done_s, *(end for _, end in unusable if end <= mark.peak_s))
        end_s = min([end_s, *(start for start, _ in unusable if start >= mark.peak_s)])
        if round(end_s, 6) > round(start_s, 6):
            done_s = round(end_s, 6)
            yield StateRow(round(start_s, 6), done_s, _S1 if mark.label == "S1" else _S2)


def _width(mark: Mark, duration_s: float) -> tuple[float, float]:
    if _is_bare(mark):
        return max(mark.peak_s - _BARE_HALF_WIDTH_S, 0.0), min(mark.peak_s + _BARE_HALF_WIDTH_S, duration_s)
    return extent_s(mark)


def _is_bare(mark: Mark) -> bool:
    start_s, end_s = extent_s(mark)
    return end_s - start_s < 2e-6


def _with_gaps(sounds: list[StateRow], holes: list[Span], duration_s: float) -> list[StateRow]:
    """Add systole and diastole between the sounds, and state 0 where a gap meets a hole or may hide a beat."""
    states = {(_S1, _S2): _SYSTOLE, (_S2, _S1): _DIASTOLE}
    ends = [StateRow(0.0, 0.0, _UNANNOTATED), *sounds, StateRow(duration_s, duration_s, _UNANNOTATED)]
    gaps = [StateRow(a.end_s, b.start_s, states.get((a.state, b.state), _UNANNOTATED)) for a, b in pairwise(ends)]
    longest_s = _longest_gaps_s(sounds, gaps)
    for index, gap in enumerate(gaps):
        spoilt = any(start < gap.end_s and end > gap.start_s for start, end in holes)
        if spoilt or gap.end_s - gap.start_s > longest_s.get(gap.state, 0.0):
            gaps[index] = gap._replace(state=_UNANNOTATED)
    return sorted(row for row in sounds + gaps if row.end_s > row.start_s)


def _longest_gaps_s(sounds: list[StateRow], gaps: list[StateRow]) -> dict[int, float]:
    """Return the longest gaps that still count as systole and as diastole in this recording."""
    usual_s = {}
    for state in (_S1, _SYSTOLE, _S2, _DIASTOLE):
        # The lower half, because a sparsely marked recording has as many gaps with missed beats as without.
        lengths_s = sorted(row.end_s - row.start_s for row in sounds + gaps if row.state == state)
        usual_s[state] = median(lengths_s[: len(lengths_s) // 2 + 1]) if len(lengths_s) > 2 else min(lengths_s or [0.0])
    cycle_s = sum(usual_s.values())
    return {state: min(most_s, usual_s[state] + _MISSED_BEAT_SHARE * cycle_s) for state, most_s in _LONGEST_S.items()}


def _notes_on_edges(usable: list[Mark], sounds: list[StateRow]) -> Iterator[str]:
    if any(map(_is_bare, usable)):
        yield f"Sounds without edges were made up to {2 * _BARE_HALF_WIDTH_S:g} s long."
    written = {sound[:2] for sound in sounds}
    if len(sounds) < len(usable) or any(extent_s(mark) not in written for mark in usable if not _is_bare(mark)):
        yield "Sounds that overlap each other or an unusable span were trimmed, or left out if nothing remained."
