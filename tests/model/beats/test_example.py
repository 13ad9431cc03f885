"""One marked cycle as the example, on synthetic hearts."""

from dataclasses import replace

import numpy as np
import pytest

from phonomark._model.beats.example import example_marks, planned_from
from phonomark._model.errors import PhonomarkError
from phonomark._model.marking.marks import Mark, Origin, accepted
from phonomark._model.marking.proposals import pending, with_example
from phonomark._model.marking.reshaping import dragged, span
from phonomark_algorithms import Event, Measures, Segmentation, Track
from phonomark_algorithms._doubts import Doubt
from phonomark_algorithms._example import follow_examples
from tests.model.beats.hearts import Heart

ALL_TIME = np.array([[-np.inf, np.inf]])


def peaks_s(items):
    return [item.peak_s for item in items]


def unmarked(kind="systolic-murmur"):
    heart = Heart(kind, duration_s=10.0, rate_hz=2000)
    heart.editor.undo()
    return heart


def mark_cycle(heart, beat):
    s1, s2 = heart.true("S1"), heart.true("S2")[beat]
    marks = [Mark(each.label, each.peak_s) for each in (s1[beat], s2, s1[beat + 1])]
    return heart.editor.add("Place", marks).added


def repeat(heart, *pointed):
    stack = heart.stack
    examples = example_marks(stack, pointed, "")
    result = follow_examples(Track(heart.samples, heart.rate_hz), examples)
    outcome = planned_from(result, stack, examples, ALL_TIME, "")
    assert outcome.apply(heart.editor)
    return outcome


@pytest.mark.parametrize("last", range(4))
def test_the_whole_cycle_is_repeated_whichever_of_its_marks_was_made_last(last):
    heart = unmarked()
    murmur = heart.true("murmur")[3]
    own = (*mark_cycle(heart, 3), *heart.editor.add("Place", [span("murmur", murmur.start_s, murmur.end_s)]).added)
    before = heart.editor.annotation.marks
    assert not repeat(heart, own[last]).left_out
    for label in ("S1", "S2", "murmur"):
        assert peaks_s(heart.marks(label))[:10] == pytest.approx(peaks_s(heart.true(label))[:10], abs=0.04)
    assert {mark.origin for mark in set(heart.editor.annotation.marks) - set(own)} == {Origin("example")}
    assert {mark.start_s for mark in heart.marks("S1")} == {None}
    heart.editor.undo()
    assert heart.editor.annotation.marks == before


def test_the_example_overrules_a_methods_rate_and_its_unusable_time():
    heart = unmarked("normal")
    twice_as_fast = [replace(event, label="S1") for event in heart.truth]
    noise = Event("unusable", 6.0, 8.0, 10.0)
    heart.editor.add("Accept", [accepted(event, "neural") for event in (*twice_as_fast[10:14], noise)])
    heart.proposals = (*twice_as_fast[:2], twice_as_fast[3], *twice_as_fast[5:10])
    s1 = heart.true("S1")
    own = heart.editor.add("Place", [Mark("S1", s1[1].peak_s), Mark("S1", s1[2].peak_s)]).added
    repeat(heart, own[1])
    assert peaks_s(heart.editor.annotation.marks) == pytest.approx(peaks_s(s1), abs=0.03)
    work = heart.editor.annotation
    at_first, later = (Event("murmur", each.end_s, each.end_s + 0.05, each.end_s + 0.1) for each in s1[3:5])
    assert pending(with_example((*twice_as_fast, at_first, later, noise), [at_first], (), work), work) == (at_first,)


def test_a_mended_beat_corrects_the_others_and_keeps_their_flags():
    heart = unmarked("s3")
    repeat(heart, mark_cycle(heart, 1)[-1])
    flagged = heart.marks("S1")[7]
    heart.editor.replace("Flag", [flagged], [replace(flagged, ectopic=True)])
    old = heart.marks("S2")[5]
    (mended,) = heart.editor.replace("Move", [old], [dragged(old, "peak", heart.true("S3")[5].peak_s)]).added
    assert repeat(heart, mended).left_out[1].reason == "set by hand"
    assert peaks_s(heart.marks("S2"))[2:10] == pytest.approx(peaks_s(heart.true("S3"))[2:10], abs=0.03)
    assert [mark.ectopic for mark in heart.marks("S1")].index(True) == 7


def test_one_further_sound_in_beats_that_are_there_is_repeated_alone():
    heart = Heart("s3")
    (s3,) = heart.editor.add("Place", [Mark("S3", heart.true("S3")[2].peak_s)]).added
    assert example_marks(heart.stack, [s3], "neural") is None
    heart.set_marks(Mark(mark.label, mark.peak_s) for mark in heart.editor.annotation.marks)
    assert example_marks(heart.stack, heart.marks("S2")[2:3], "") is None


def test_unlike_beats_stay_proposals_and_a_second_example_joins_the_first():
    heart = unmarked("normal")
    own, s1, s2 = mark_cycle(heart, 1), heart.true("S1"), heart.true("S2")
    events = tuple(replace(e, confidence=1.0 if 2 <= place <= 4 else None) for place, e in enumerate(heart.truth))
    doubts = tuple(Doubt(s1[beat].start_s, s2[beat].end_s, 0.5, "Unlike", "unlike beat") for beat in (5, 8))
    outcome = planned_from(Segmentation(events, Measures(), own_doubts=doubts), heart.stack, own, ALL_TIME, "neural")
    outcome.apply(heart.editor)
    assert list(outcome.left_out) == [5, 8]
    heart.proposals = outcome.unlike.events
    assert heart.proposals == (s1[5], s2[5], s1[8], s2[8])
    assert accepted(heart.proposals[0], "neural").origin == heart.marks("S1")[0].origin == Origin("example", "neural")
    (mended,) = heart.editor.add("Move", [Mark("S2", s2[5].peak_s)]).added
    heart.proposals = pending(heart.proposals, heart.editor.annotation)
    second = {s1[5].peak_s, s2[5].peak_s, s1[6].peak_s}
    examples = example_marks(heart.stack, [mended], "neural")
    assert sorted(peaks_s(examples)) == pytest.approx(sorted({*peaks_s(own), *second}), abs=1e-5)


def test_a_beat_inside_the_users_own_unusable_time_is_no_example():
    heart = unmarked()
    own = mark_cycle(heart, 2)
    heart.editor.add("Place", [span("unusable", 0.0, 5.0)])
    with pytest.raises(PhonomarkError, match="outside unusable time"):
        repeat(heart, own[0])


def test_confirmed_proposals_are_the_example_and_mere_proposals_are_none():
    heart = unmarked("normal")
    heart.proposals = heart.truth
    with pytest.raises(PhonomarkError, match="only proposed"):
        example_marks(heart.stack, heart.truth[4:5], "neural")
    own = heart.editor.add("Accept", [accepted(event, "neural") for event in heart.truth[2:5]]).added
    heart.proposals = pending(heart.truth, heart.editor.annotation)
    assert set(example_marks(heart.stack, own[2:], "neural")) == set(own)
