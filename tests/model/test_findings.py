from pathlib import Path

import numpy as np
import pytest

from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.editor import Editor
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.reshaping import span
from phonomark._model.recording import AudioIdentity, Recording
from phonomark._model.review.findings import check_findings, describe_findings, merge_findings, with_answers
from phonomark._model.review.suggestions import open_suggestions, suggest_findings

RATE_HZ = 2000
AUDIO = AudioIdentity("0" * 64, RATE_HZ, 4 * RATE_HZ)
# Systole runs from 0.15 to 0.45 of each second, and diastole from 0.55 to 1.05.
SOUNDS = [Mark(name, n + at, n + at - 0.05, n + at + 0.05) for n in range(4) for name, at in (("S1", 0.1), ("S2", 0.5))]


def suggested(start_s, end_s, levels=(1, 1, 1), pitch_hz=150, sounds=SOUNDS):
    """Suggest findings for a synthetic murmur: a tone whose level runs through `levels`."""
    time_s = np.arange(AUDIO.frames) / RATE_HZ
    level = np.interp(time_s % 1, np.linspace(start_s, end_s, 3), levels, left=0, right=0)
    recording = Recording(Path("a.wav"), level * np.sin(2 * np.pi * pitch_hz * time_s), RATE_HZ, AUDIO)
    findings = suggest_findings(recording, [*sounds, *(span("murmur", n + start_s, n + end_s) for n in range(3))])
    check_findings(findings)
    return findings


@pytest.mark.parametrize(
    ("start_s", "end_s", "timing"),
    [
        (0.12, 0.58, "Holosystolic"),
        (0.15, 0.32, "Early-systolic"),
        (0.22, 0.38, "Mid-systolic"),
        (0.3, 0.45, "Late-systolic"),
        (0.55, 0.75, "Early-diastolic"),
        (0.7, 0.9, "Mid-diastolic"),
    ],
)
def test_timing_is_suggested_for_the_murmurs_own_phase(start_s, end_s, timing):
    assert [answer for name, answer in suggested(start_s, end_s).items() if name.endswith("timing")] == [timing]


def test_a_murmur_between_bare_peaks_can_be_holosystolic():
    bare = [Mark(mark.label, mark.peak_s) for mark in SOUNDS]
    assert suggested(0.17, 0.43, sounds=bare)["systolic_timing"] == "Holosystolic"


@pytest.mark.parametrize(
    ("levels", "shape"),
    [((1, 1, 1), "Plateau"), ((0, 1, 2), "Crescendo"), ((2, 1, 0), "Decrescendo"), ((0, 1, 0), "Diamond")],
)
def test_shape(levels, shape):
    assert suggested(0.15, 0.45, levels)["systolic_shape"] == shape


def test_pitch():
    assert [suggested(0.15, 0.45, pitch_hz=hz)["systolic_pitch"] for hz in (80, 150, 300)] == ["Low", "Medium", "High"]


def test_nothing_is_made_up_from_silence_or_without_phases():
    assert suggested(0.15, 0.45, (0, 0, 0)) == {"murmur": "present", "systolic_timing": "Holosystolic"}
    assert suggested(0.15, 0.45, sounds=[]) == {"murmur": "present"}
    assert suggest_findings(Recording(Path("a.wav"), np.ones(AUDIO.frames), RATE_HZ, AUDIO), SOUNDS) == {}


def test_a_suggestion_never_overrules_an_answer():
    suggestions = {"murmur": "present", "systolic_pitch": "Low"}
    assert open_suggestions(suggestions, {"murmur": "unknown"}) == {"systolic_pitch": "Low"}
    assert open_suggestions(suggestions, {"murmur": "absent"}) == {}


def test_findings_never_contradict_each_other_and_undo_brings_all_back():
    editor = Editor(Annotation(AUDIO, "ana"))
    editor.set_findings("Set", {"systolic_grade": "II/VI", "recording_quality": "poor"})
    described = editor.annotation
    assert describe_findings(described.findings) == "murmur present; systolic, grade II/VI; poor recording"
    assert (described.state, described.sighted) == ("begun", True)
    editor.set_findings("Set", {"murmur": "absent"})
    assert editor.annotation.findings == {"murmur": "absent", "recording_quality": "poor"}
    editor.undo()
    assert editor.annotation == described
    with pytest.raises(ValueError, match="loud"):
        with_answers({}, {"systolic_grade": "loud"})


def test_merging_keeps_what_nobody_contradicts():
    ana = {"murmur": "present", "systolic_grade": "I/VI", "systolic_pitch": "Low"}
    merged = merge_findings({"ana": ana, "ben": {"murmur": "present", "systolic_grade": "II/VI"}})
    assert merged.agreed == {"murmur": "present", "systolic_pitch": "Low"}
    assert merged.disputed == {"systolic_grade": {"ana": "I/VI", "ben": "II/VI"}}

    merged = merge_findings({"ana": ana, "ben": {"murmur": "absent"}})
    assert (merged.agreed, merged.open_in({"murmur": "absent"})) == ({}, [])
    assert merged.open_in({"murmur": "present"}) == ["systolic_grade", "systolic_pitch"]


def test_a_description_does_not_outlive_its_murmur():
    assert with_answers({"murmur": "present", "systolic_grade": "II/VI"}, {"murmur": None}) == {}
