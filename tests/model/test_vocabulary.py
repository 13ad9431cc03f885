from dataclasses import replace

import pytest

from phonomark._model.errors import PhonomarkError
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.overlap import Layers
from phonomark._model.marking.reshaping import items_to_relabel, span
from phonomark._model.marking.vocabulary import check_label_name
from phonomark._model.raters.agreement import Agreement, agreement
from phonomark._model.review.ectopic import beats_holding, ectopic_count

BEATS = [Mark(label, second + at_s) for second in range(4) for label, at_s in (("S1", 0.1), ("S2", 0.4))]


def test_further_labels_may_lie_in_other_marks_but_not_in_their_own_kind():
    layers = Layers([Mark("S2", 0.6, 0.55, 0.7), span("murmur", 0.3, 0.8)], 2.0)
    inside = [Mark("A2", 0.6), Mark("P2", 0.61), Mark("snap", 0.68), Mark("knock", 0.6), span("rub", 0.2, 0.9)]
    assert [layers.add(mark) for mark in inside] == inside
    assert [layers.add(mark) for mark in (Mark("A2", 0.61), Mark("S3", 0.68), Mark("rub", 1.5))] == [None] * 3


def test_label_names():
    assert [check_label_name(name) for name in (" Bruit  de\tgalop ", "a2", "Cafe\u0301")] == [
        "Bruit de galop",
        "A2",
        "Café",
    ]
    for name in ("", " ", "12", "a\0", "x" * 41):
        with pytest.raises(PhonomarkError, match="name"):
            check_label_name(name)


@pytest.mark.parametrize(
    ("selected", "label", "renamed"),
    [
        (["S1", "S2", "A2"], "S3", ["S1", "S2"]),
        (["S2"], "A2", []),
        (["A2"], "P2", ["A2"]),
        (["S3", "S3"], "snap", ["S3", "S3"]),
        (["S1", "S2"], "click", []),
        (["click"], "S4", ["click"]),
        (["murmur"], "click", []),
    ],
)
def test_which_selected_marks_a_label_renames(selected, label, renamed):
    marks = [Mark(name, 1.0, 0.9, 1.1) for name in selected]
    assert [mark.label for mark in items_to_relabel(marks, label, label_is_span=False)] == renamed


def test_a_beat_is_found_from_any_of_its_marks_and_counted_once():
    s4, lone_s2 = Mark("S4", 1.0), Mark("S2", 9.0)
    marks = [*BEATS, s4, lone_s2]
    assert beats_holding(marks, [BEATS[2], BEATS[3], s4, lone_s2]) == [(BEATS[2], BEATS[3]), (lone_s2,)]
    assert ectopic_count([replace(mark, ectopic=mark.peak_s > 3) for mark in marks]) == 2


def test_further_labels_have_figures_of_their_own():
    ana = [*BEATS, Mark("P2", 0.43), Mark("P2", 1.43), Mark("click", 0.25), span("wheeze", 1, 2)]
    ben = [*BEATS, Mark("P2", 0.44), Mark("P2", 1.47), Mark("click", 0.29), span("wheeze", 1.3, 2.1), span("rub", 2, 3)]
    found = agreement({"ana": ana, "ben": ben})
    assert (found.f1, found.kappa, found.answers) == (100, 1, {})
    assert found.further_f1 == {"P2": 50, "click": 100, "rub": 0, "wheeze": 100}
    assert agreement({"ana": ana, "ben": ben}, {"ben": [(0, 1)]}).further_f1 == {"P2": 100, "click": 100}


def test_an_ectopic_flag_counts_for_its_beat_whichever_sound_has_it():
    def flagged(*peaks_s):
        return [replace(mark, ectopic=mark.peak_s in peaks_s) for mark in BEATS]

    answers = agreement({"ana": flagged(1.1, 2.1), "ben": flagged(1.4)}).answers["ectopic"]
    assert (answers.count, answers.agreed, answers.kappa) == (4, 3, pytest.approx(0.5))


def test_kappa_of_a_finding_over_a_study_whoever_comes_first():
    # 70% agree, and 50% would by chance.
    counts = {("present", "present"): 20, ("present", "absent"): 5, ("absent", "present"): 10, ("absent", "absent"): 15}
    recordings = []
    for number, (ana, ben) in enumerate(answers for answers, count in counts.items() for _ in range(count)):
        findings = [("ana", {"murmur": ana, "recording_quality": "good"}), ("ben", {"murmur": ben})]
        recordings.append(agreement({}, findings=dict(findings[:: -1 if number % 2 else 1])))
    (name, answers), *others = Agreement.pooled(recordings).answers.items()
    assert (name, answers.count, answers.agreed, others) == ("murmur", 50, 35, [])
    assert answers.kappa == pytest.approx(0.4)
    assert recordings[20].answers["murmur"].kappa is None
