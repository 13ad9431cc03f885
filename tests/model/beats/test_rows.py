"""Cutting synthetic hearts into beats, and laying those out as rows."""

import random

import numpy as np
import pytest

from phonomark._model.beats.rows import lay_out_rows
from phonomark._model.beats.typical_beat import typical_beat
from phonomark._model.errors import PhonomarkError
from phonomark._model.marking.marks import Mark, Origin
from phonomark._model.marking.reshaping import span
from phonomark_algorithms._intervals import NONE, length_s, union
from tests.model.beats.hearts import Heart


def rows_of(stack, alignment="S1", order="time", r_peaks_s=()):
    typical = typical_beat(stack, np.arange(stack.count), "all")
    unlikeness = typical.unlikeness if typical else np.zeros(0)
    return lay_out_rows(stack, alignment, order, unlikeness, stack.r_times_s(np.array(r_peaks_s)))


def test_missed_sounds_and_unusable_time_end_a_beat_and_get_rows_of_their_own():
    heart = Heart()
    s1, s2 = heart.marks("S1"), heart.marks("S2")
    heart.editor.delete("Delete", [s1[3], s2[6], s1[9], s2[9]])
    heart.editor.add("Place", [span("unusable", s1[12].start_s, s2[13].end_s)])
    stack = heart.stack
    assert stack.count == len(s1) - 4
    assert np.flatnonzero(~stack.has_s2[:-1]).tolist() == [5]
    assert np.flatnonzero(~stack.is_whole[:-1]).tolist() == [2, 7, 9]
    rows = rows_of(stack)
    for lost in (s2[3], s2[9], s1[13]):
        assert rows.beats[rows.row_at(lost.peak_s)] == NONE


def test_rows_are_aligned_and_sorted_as_asked():
    heart = Heart("irregular")
    stack, count = heart.stack, len(heart.true("S2"))
    r_peaks_s = stack.warp.s1_s - np.random.default_rng(0).uniform(0.03, 0.08, stack.count)
    s2_s = np.array([event.peak_s for event in heart.true("S2")])
    for alignment, points_s in (("S2", s2_s), ("R", r_peaks_s)):
        rows = rows_of(stack, alignment, r_peaks_s=r_peaks_s)
        on_axis_s = points_s[:count] - rows.origins_s[rows.beats != NONE][:count]
        assert np.median(np.abs(on_axis_s - rows.zero_s)) < 0.003
    assert rows_of(stack, "R").alignment == "S1"
    by_length = rows_of(stack, order="length").beats[: stack.count - 1]
    assert (np.diff(stack.cycles_s[by_length]) >= 0).all()
    heart.add_clicks(s2_s[4] + np.arange(0.08, 0.2, 0.015))
    assert rows_of(heart.stack, order="unlikeness").beats[0] == 4


@pytest.mark.parametrize("seed", range(28))
def test_any_marks_give_rows_that_show_all_time_and_edits_that_keep_hand_set_marks(seed):
    chance = random.Random(seed)
    heart = Heart(
        chance.choice(["normal", "noise", "tachycardia"]), duration_s=chance.choice([0.2, 2, 6]), rate_hz=1000
    )
    duration_s = len(heart.samples) / heart.rate_hz
    heart.samples *= seed % 7 != 0
    heart.editor.delete("Delete", [mark for mark in heart.editor.annotation.marks if chance.random() < seed % 4 / 3])
    for _ in range(chance.choice([0, 1, 3, 25])):
        time_s, origin = chance.uniform(0, duration_s), Origin(chance.choice(["placed", "imported"]))
        sound = Mark(chance.choice(["S1", "S1", "S2", "S3", "P2", "own"]), time_s, origin=origin)
        stretch = span(chance.choice(["murmur", "unusable", "own"]), time_s, time_s + chance.random())
        heart.editor.add("Place", [sound if chance.random() < 0.8 else stretch])
    stack = heart.stack
    for alignment in ("S1", "S2"):
        rows = rows_of(stack, alignment, chance.choice(["time", "length", "unlikeness"]))
        assert length_s(union(np.column_stack([rows.starts_s, rows.ends_s]))) == pytest.approx(duration_s, abs=0.01)
        assert sorted(rows.beats[rows.beats != NONE]) == list(range(stack.count))
        assert (rows.starts_s - rows.origins_s >= rows.axis_s[0] - 1e-9).all()
        assert (rows.ends_s - rows.origins_s <= rows.axis_s[1] + 1e-9).all()
    by_hand = {mark for mark in heart.editor.annotation.marks if mark.origin.kind == "placed"}
    typical = typical_beat(stack, np.arange(stack.count), "all")
    marks = [each.mark for each in typical.marks] if typical else []
    for plan in (
        *(lambda editor, mark=mark: editor.move(mark, "peak", chance.uniform(-0.3, 0.3)) for mark in marks),
        lambda editor: editor.add(span("murmur", 0.05, 0.3), snap=bool(seed % 2)),
        lambda editor: editor.add(Mark("S3", 0.4)),
    ):
        count = len(heart.editor.annotation.marks)
        try:
            outcome = heart.edit(plan)
        except PhonomarkError:
            continue
        assert by_hand <= set(heart.editor.annotation.marks)
        assert len(heart.editor.annotation.marks) == count + len(outcome.new) - len(outcome.old)
