"""Edit once, for all, on synthetic hearts."""

from dataclasses import replace

import numpy as np
import pytest

from phonomark._model.beats.typical_beat import typical_marks
from phonomark._model.errors import PhonomarkError
from phonomark._model.marking.marks import Mark, Origin, accepted
from phonomark._model.marking.reshaping import dragged, span
from tests.model.beats.hearts import Heart


def peaks_s(items):
    return np.array([item.peak_s for item in items])


def reasons(outcome):
    return {beat: each.reason for beat, each in outcome.left_out.items() if each.reason not in ("cut off", "no S2")}


def systole(heart):
    return span("murmur", heart.typical("S1").end_s, heart.typical("S2").start_s)


def test_a_murmur_follows_each_systole_leaves_out_silent_beats_and_is_one_undo_step():
    heart = Heart("systolic-murmur")
    before = heart.editor.annotation.marks
    for beat in (3, 8):
        heart.silence(heart.true("murmur")[beat])
    outcome = heart.edit(lambda editor: editor.add(systole(heart)))
    assert reasons(outcome) == {3: "not heard", 8: "not heard"}
    assert "2 not heard" in outcome.summary()
    kept = [beat for beat in range(len(heart.true("S2"))) if beat not in (3, 8)]
    murmurs = heart.marks("murmur")
    assert [each.start_s for each in murmurs] == pytest.approx([heart.true("S1")[b].end_s for b in kept], abs=0.02)
    assert [each.end_s for each in murmurs] == pytest.approx([heart.true("S2")[b].start_s for b in kept], abs=0.02)
    assert {each.origin for each in murmurs} == {Origin("repeated")}
    heart.editor.undo()
    assert heart.editor.annotation.marks == before


def test_drawing_a_murmur_again_replaces_it_but_not_one_drawn_by_hand():
    heart = Heart("systolic-murmur")
    own = heart.editor.add("Place", [span("murmur", heart.true("S1")[2].end_s, heart.true("S1")[2].end_s + 0.1)]).added
    heart.edit(lambda editor: editor.add(systole(heart)))
    count = len(heart.marks("murmur"))
    outcome = heart.edit(lambda editor: editor.add(span("murmur", 0.1, 0.2)))
    assert reasons(outcome) == {2: "set by hand"}
    assert own[0] in heart.marks("murmur")
    assert len(heart.marks("murmur")) == count
    assert heart.typical("murmur").start_s == pytest.approx(0.1, abs=0.004)


@pytest.mark.parametrize("label", ["S3", "S4"])
def test_a_gallop_sound_is_found_in_each_beat_that_has_it(label):
    heart = Heart(label.lower())
    true, stack = heart.true(label), heart.stack
    heart.silence(true[4])
    typical_s = stack.warp.to_typical(stack.beats_at(peaks_s(true[5:6])), peaks_s(true[5:6]))[0]
    # A little off, and for an S4 before the next S1, where a physician would look for it.
    heart.edit(lambda editor: editor.add(Mark(label, typical_s % stack.warp.cycle_s + 0.012)))
    assert peaks_s(heart.marks(label)) == pytest.approx(np.delete(peaks_s(true), 4), abs=0.016)


def test_a_click_is_snapped_to_its_own_time_in_an_irregular_rhythm():
    heart = Heart("irregular")
    s1_s, s2_s = peaks_s(heart.true("S1"))[:-1], peaks_s(heart.true("S2"))
    clicks_s = (s1_s + s2_s[: len(s1_s)]) / 2 + np.random.default_rng(0).uniform(-0.012, 0.012, len(s1_s))
    heart.add_clicks(clicks_s[::2])
    outcome = heart.edit(lambda editor: editor.add(Mark("click", heart.stack.warp.systole_s / 2)))
    assert peaks_s(heart.marks("click")) == pytest.approx(clicks_s[::2], abs=0.003)
    assert set(reasons(outcome)) >= set(range(1, len(s1_s), 2))


@pytest.mark.parametrize("pattern", [Mark("S3", 0.55), span("murmur", 0.48, 0.66)])
def test_nothing_is_marked_in_silence_unless_the_user_insists(pattern):
    heart = Heart()
    assert heart.edit(lambda editor: editor.add(pattern)).beat_count == 0
    assert heart.editor.undo_name == "Accept"
    assert heart.edit(lambda editor: editor.add(pattern, snap=False)).beat_count >= heart.stack.count - 1


def test_an_edge_moves_in_the_chosen_beats_a_stray_comes_into_line_and_a_hand_set_one_stays():
    heart = Heart()
    s1 = heart.marks("S1")
    by_hand, stray = dragged(s1[2], "end", s1[2].end_s + 0.004), replace(s1[5], end_s=s1[5].end_s + 0.06)
    heart.editor.replace("Set", [s1[2], s1[5]], [by_hand, stray])
    outcome = heart.edit(lambda editor: editor.move(heart.typical("S1"), "end", -0.015), chosen=range(10))
    moved = heart.marks("S1")
    assert reasons(outcome) == {2: "set by hand"}
    assert (moved[2], moved[10:]) == (by_hand, s1[10:])
    for beat in (0, 1, 3, 9):
        assert moved[beat].end_s == pytest.approx(s1[beat].end_s - 0.015, abs=0.002)
        assert (moved[beat].start_s, moved[beat].peak_s) == (s1[beat].start_s, s1[beat].peak_s)
    assert moved[5].end_s == pytest.approx(s1[5].end_s - 0.015, abs=0.012)
    assert moved[0].origin == Origin("repeated", "neural")


def test_a_moved_peak_lands_on_each_beats_own_crest():
    heart = Heart()
    heart.set_marks(
        replace(mark, peak_s=mark.peak_s + 0.018 * (mark.label == "S2")) for mark in heart.editor.annotation.marks
    )
    heart.edit(lambda editor: editor.move(heart.typical("S2"), "peak", -0.016))
    assert np.median(np.abs(peaks_s(heart.marks("S2")) - peaks_s(heart.true("S2")))) < 0.003


def test_an_edit_turns_only_the_proposals_that_it_changes_into_marks():
    heart = Heart()
    heart.editor.undo()
    heart.proposals = heart.truth
    heart.edit(lambda editor: editor.move(heart.typical("S2"), "start", -0.01))
    assert {(mark.label, mark.origin.method) for mark in heart.editor.annotation.marks} == {("S2", "neural")}


def test_swapping_renames_every_sound_moves_none_and_keeps_hand_set_marks_protected():
    heart = Heart()
    before = [
        dragged(mark, "peak", mark.peak_s) if place == 3 else mark
        for place, mark in enumerate(heart.editor.annotation.marks)
    ][1:]
    heart.set_marks(before)
    heart.edit(lambda editor: editor.swap())
    after = heart.editor.annotation.marks
    assert [(m.start_s, m.peak_s, m.end_s) for m in after] == [(m.start_s, m.peak_s, m.end_s) for m in before]
    assert all(old.label != new.label for old, new in zip(before, after, strict=True))
    assert [mark.origin.kind for mark in after[1:4]] == ["repeated", "adjusted", "repeated"]


def test_bare_peaks_set_by_hand_gain_an_s2_and_edges_but_never_move():
    heart = Heart()
    placed_s = peaks_s(heart.marks("S1"))
    heart.set_marks(Mark("S1", peak_s) for peak_s in placed_s)
    heart.edit(lambda editor: editor.add(Mark("S2", heart.true("S2")[3].peak_s - placed_s[3])))
    assert all(
        true.start_s < mark.peak_s < true.end_s for mark, true in zip(heart.marks("S2"), heart.true("S2"), strict=True)
    )
    heart.edit(lambda editor: editor.move(heart.typical("S1"), "end", 0.06))
    heart.edit(lambda editor: editor.move(heart.typical("S1"), "end", -0.01))
    assert heart.edit(lambda editor: editor.move(heart.typical("S1"), "peak", 0.02)).beat_count == 0
    assert peaks_s(heart.marks("S1")).tolist() == placed_s.tolist()
    assert np.median([mark.end_s - mark.peak_s for mark in heart.marks("S1")]) == pytest.approx(0.05, abs=0.004)


def test_one_mark_is_repeated_in_every_other_beat_outside_unusable_time():
    heart = Heart("diastolic-murmur")
    true = heart.true("murmur")
    example, _ = heart.editor.add(
        "Place", [span("murmur", true[2].start_s, true[2].end_s), span("unusable", true[7].start_s, true[7].end_s)]
    ).added
    outcome = heart.edit(lambda editor: editor.repeat(example))
    assert reasons(outcome) == {7: "unusable"}
    assert example in heart.marks("murmur")
    starts_s = [each.start_s for each in heart.marks("murmur")][:12]
    assert starts_s == pytest.approx([each.start_s for each in true[:7] + true[8:13]], abs=0.025)
    with pytest.raises(PhonomarkError, match="cannot be repeated"):
        heart.edit(lambda editor: editor.repeat(heart.marks("unusable")[0]))


def test_a_sound_that_would_overlap_another_is_left_out_and_nothing_is_lost():
    heart = Heart()
    before = heart.editor.annotation.marks
    outcome = heart.edit(lambda editor: editor.add(Mark("S3", heart.stack.warp.systole_s), snap=False))
    assert set(reasons(outcome).values()) == {"no room"}
    outcome = heart.edit(lambda editor: editor.move(heart.typical("S1"), "peak", heart.stack.warp.systole_s))
    assert set(reasons(outcome).values()) == {"no room"}
    assert heart.editor.annotation.marks[:-1] == before[:-1]


def test_deleting_a_typical_mark_rejects_its_proposals_and_spares_hand_set_marks():
    heart = Heart("systolic-murmur")
    true = heart.true("murmur")
    own, _ = heart.editor.add(
        "Place", [span("murmur", true[0].start_s, true[0].end_s), accepted(true[1], "lihsd")]
    ).added
    heart.proposals = tuple(true[2:])
    heart.edit(lambda editor: editor.delete(heart.typical("murmur")))
    assert heart.marks("murmur") == [own]
    assert heart.editor.annotation.rejected_s == pytest.approx(peaks_s(true[1:]), abs=1e-6)


def test_two_marks_of_a_label_stay_apart_and_one_at_the_seam_of_the_cycle_stays_whole():
    heart = Heart()
    warp, beats = heart.stack.warp, np.arange(12)
    seam_s = warp.to_beats(beats, warp.cycle_s - warp.lead_s) + 0.01 * (-1) ** beats
    heart.editor.add(
        "Place", [Mark("click", t, origin=Origin("imported")) for t in (*warp.to_beats(beats, 0.15), *seam_s)]
    )
    clicks = [each for each in typical_marks(heart.stack, np.arange(14)) if each.mark.label == "click"]
    assert [len(each.items) for each in clicks] == [12, 12]
    seam = max(clicks, key=lambda each: abs(each.mark.peak_s - 0.15))
    heart.edit(lambda editor: editor.move(seam.mark, "peak", 0.004, snap=False))
    assert peaks_s(heart.marks("click"))[1::2] == pytest.approx(seam_s + 0.004, abs=0.003)


def test_a_late_diastolic_murmur_keeps_to_its_own_s2_and_the_next_s1_in_an_irregular_rhythm():
    heart = Heart("irregular")
    warp = heart.stack.warp
    heart.edit(
        lambda editor: editor.add(span("murmur", warp.cycle_s - warp.lead_s - 0.04, warp.cycle_s - 0.01), snap=False)
    )
    murmurs, s2_s = heart.marks("murmur")[:12], peaks_s(heart.marks("S2"))[:12]
    assert all(mark.start_s > own_s + 0.05 for mark, own_s in zip(murmurs, s2_s, strict=True))
    assert np.ptp([mark.end_s - mark.start_s for mark in murmurs]) > 0.05
    assert heart.typical("murmur").start_s > warp.systole_s
    outcome = heart.edit(lambda editor: editor.repeat(murmurs[3]))
    assert outcome.pattern.start_s > warp.systole_s


@pytest.mark.parametrize("label", ["murmur", "rub"])
def test_what_replaces_a_proposal_keeps_its_method_and_the_proposal_does_not_come_back(label):
    heart = Heart("systolic-murmur")
    heart.proposals = tuple(heart.true("murmur"))[: len(heart.true("S2"))]
    murmur = heart.typical("murmur")
    heart.edit(lambda editor: editor.add(murmur) if label == "murmur" else editor.relabel(murmur, label))
    assert {mark.origin for mark in heart.marks(label)} == {Origin("repeated", "neural")}
    assert heart.editor.annotation.rejected_s == pytest.approx(peaks_s(heart.proposals), abs=1e-6)


def test_an_edge_drawn_by_hand_stays_when_its_mark_has_gained_the_other_edge():
    heart = Heart()
    bare = [Mark("S1", mark.peak_s) for mark in heart.marks("S1")]
    own = replace(bare[2], start_s=round(bare[2].peak_s - 0.02, 6))
    heart.set_marks([*bare[:2], own, *bare[3:]])
    heart.edit(lambda editor: editor.move(heart.typical("S1"), "end", 0.06))
    outcome = heart.edit(lambda editor: editor.move(heart.typical("S1"), "start", -0.06))
    assert (heart.marks("S1")[2].start_s, reasons(outcome)) == (own.start_s, {2: "set by hand"})


def test_a_typical_mark_that_is_gone_is_not_mistaken_for_another_of_its_label():
    heart = Heart("systolic-murmur")
    heart.edit(lambda editor: editor.add(systole(heart)))
    with pytest.raises(PhonomarkError, match="no longer"):
        heart.edit(lambda editor: editor.delete(span("murmur", 0.45, 0.6)))


def test_a_sound_that_comes_once_a_beat_replaces_a_stray_one():
    heart = Heart("s3")
    true = heart.true("S3")
    stray = replace(true[4], **{name: getattr(true[4], name) + 0.11 for name in ("start_s", "peak_s", "end_s")})
    heart.proposals = (*true[:4], stray, *true[5:])
    heart.edit(lambda editor: editor.repeat(true[2]))
    assert peaks_s(heart.marks("S3")) == pytest.approx(peaks_s(true), abs=0.016)
    assert heart.editor.annotation.rejected_s == pytest.approx([stray.peak_s], abs=1e-6)
    heart.proposals = ()
    for after_s in (0.0, 0.04):
        heart.edit(lambda editor, s=after_s: editor.add(Mark("A2", heart.stack.warp.systole_s + s), snap=False))
    assert len(heart.marks("A2")) == len(heart.true("S2"))


def test_an_s4_inside_a_wide_proposed_s1_costs_no_beat():
    heart = Heart("s4")
    heart.editor.undo()
    heart.proposals = tuple(replace(e, start_s=e.peak_s - 0.15) for e in heart.true("S1")) + tuple(heart.true("S2"))
    heart.edit(lambda editor: editor.mark_recurring(heart.true("S4")[:8]))
    assert peaks_s(heart.marks("S4")) == pytest.approx(peaks_s(heart.true("S4")), abs=0.016)
    assert peaks_s(heart.marks("S1")) == pytest.approx(peaks_s(heart.true("S1"))[1:], abs=1e-6)
