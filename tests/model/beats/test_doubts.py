"""A doubt ends when its own cause was dealt with, and no sooner. The heart is synthetic."""

from dataclasses import replace

import pytest

from phonomark._model.marking.annotation import Place
from phonomark._model.marking.marks import accepted
from phonomark._model.marking.proposals import LOOKED_AT, doubts_among, in_doubt, open_doubts, pending
from phonomark._model.marking.reshaping import span
from phonomark_algorithms import Event, Measures, Segmentation
from tests.model.beats.hearts import Heart


@pytest.fixture
def heart():
    """Nothing is marked yet, and the S2 of beats 4 and 5 are faint."""
    heart = Heart()
    heart.editor.undo()
    heart.faint = [replace(event, confidence=0.4, concern="faint") for event in heart.true("S2")[4:6]]
    by_peak = {event.peak_s: event for event in heart.faint}
    heart.proposals = tuple(by_peak.get(event.peak_s) or replace(event, confidence=0.999) for event in heart.truth)
    heart.result = Segmentation(heart.proposals, Measures())
    return heart


def doubts(heart):
    """Decode as the methods do, to which every mark is certain."""
    work = heart.editor.annotation
    heart.proposals = pending(heart.result.events, work)
    marked = [Event(m.label, m.start_s, m.peak_s, m.end_s, 1.0) for m in work.marks if m.label != "unusable"]
    events = sorted([*heart.proposals, *marked], key=lambda event: event.peak_s)
    return open_doubts(doubts_among(heart.result, events, work), heart.proposals, work)


def test_a_doubt_names_its_sounds_and_outlasts_edits_of_edges_and_names(heart):
    (first,) = doubts(heart)
    assert in_doubt(heart.proposals, first) == heart.faint
    heart.edit(lambda editor: editor.move(heart.typical("S2"), "end", 0.01))
    assert [(each.kind, each.reason) for each in doubts(heart)] == [("faint", first.reason)]
    heart.edit(lambda editor: editor.fit_edges())
    assert [each.kind for each in doubts(heart)] == ["faint"]
    heart.edit(lambda editor: editor.swap())
    assert [each.kind for each in doubts(heart)] == ["faint"]
    heart.editor.dismiss_checks([Place(LOOKED_AT, first.start_s, first.end_s)])
    assert doubts(heart) == ()


def test_accepting_the_doubted_sounds_ends_the_doubt(heart):
    heart.editor.add("Accept", [accepted(event, "neural") for event in heart.faint])
    assert doubts(heart) == ()
    heart.edit(lambda editor: editor.fit_edges())
    assert doubts(heart) == ()


def test_unusable_time_takes_out_its_marks_joins_its_neighbour_and_raises_no_doubt(heart):
    s1 = heart.true("S1")
    heart.editor.add("Accept", [span("murmur", s1[5].end_s, s1[5].end_s + 0.1)])
    heart.editor.mark_unusable([span("unusable", s1[4].start_s - 0.1, s1[5].start_s)])
    change = heart.editor.mark_unusable([span("unusable", s1[4].peak_s, s1[6].start_s - 0.1)])
    assert [mark.label for mark in change.removed] == ["murmur"]
    (mark,) = heart.editor.annotation.marks
    assert (mark.start_s, mark.end_s) == pytest.approx((s1[4].start_s - 0.1, s1[6].start_s - 0.1), abs=1e-5)
    assert doubts(heart) == ()


def test_a_sound_beside_unusable_time_is_no_more_doubtful_than_before(heart):
    s1 = heart.true("S1")
    heart.editor.mark_unusable([span("unusable", s1[11].start_s - 0.1, s1[13].start_s - 0.1)])
    work = heart.editor.annotation
    events = [replace(e, confidence=0.3) if e.peak_s == s1[13].peak_s else e for e in pending(heart.proposals, work)]
    assert [doubt.kind for doubt in doubts_among(heart.result, events, work)] == ["faint"]


def test_once_all_is_accepted_no_further_murmur_turns_up(heart):
    first, later = (Event("murmur", s1.end_s, s1.end_s + 0.05, s1.end_s + 0.1) for s1 in heart.true("S1")[1:3])
    events = (*heart.proposals, first)
    heart.editor.add("Accept", [accepted(event, "neural") for event in events[1:]])
    assert pending((*events, later), heart.editor.annotation, events) == (events[0], later)
    heart.editor.add("Accept", [accepted(events[0], "neural")])
    assert pending((*events, later), heart.editor.annotation, events) == ()
