from dataclasses import replace

from phonomark._model.marking.annotation import Annotation, Vote
from phonomark._model.marking.marks import Mark
from phonomark._model.raters.consensus import Consensus
from phonomark._model.raters.rulings import by_majority, difference_in, in_runs, taking
from phonomark._model.recording import AudioIdentity

RIGHT = tuple(Mark(label, beat + at_s) for beat in range(31) for label, at_s in (("S1", 0.1), ("S2", 0.4)))
SWAPPED = tuple(replace(mark, label="S2" if mark.label == "S1" else "S1") for mark in RIGHT)


def merged(**votes):
    rules = Consensus({name: vote if isinstance(vote, Vote) else Vote(vote) for name, vote in votes.items()})
    return rules, rules.followed(Annotation(AudioIdentity("", 1000, 32_000), "consensus"))


def named(marks):
    return [(mark.label, mark.peak_s) for mark in marks]


def test_one_swap_is_one_dispute_and_one_decision():
    rules, work = merged(anna=RIGHT, ben=SWAPPED)
    (run,) = in_runs(rules.open_disputes(work))
    assert (len(run.parts), difference_in(run.parts[0])) == (62, "names")
    for marks, expected in ((run.options["anna"], RIGHT), ((), ())):
        settled = rules.settled(work, run, marks)
        assert (named(settled.marks), rules.open_disputes(settled)) == (named(expected), [])
    assert len(in_runs(run.parts, {each.place for each in run.parts})) == 62


def test_a_run_ends_at_a_gap_and_never_mixes_who_differs_or_how():
    rules, work = merged(
        anna=RIGHT,
        ben=(*SWAPPED[:6], *RIGHT[6:20], *SWAPPED[20:26], *RIGHT[26:]),
        cleo=(*RIGHT[:26], *SWAPPED[26:30], *RIGHT[34:40], SWAPPED[40], *RIGHT[41:]),
    )
    listed = in_runs(rules.open_disputes(work))
    assert [len(each.parts) for each in listed] == [6, 6, 4, 4, 0]


def test_the_majority_settles_only_what_most_agree_on():
    late = tuple(replace(mark, peak_s=mark.peak_s + 0.02) for mark in RIGHT[1:4])
    rules, work = merged(
        anna=Vote(RIGHT[:4], {"murmur": "absent", "recording_quality": "good"}),
        ben=Vote(late, {"murmur": "absent", "recording_quality": "fair"}),
        cleo=Vote((*SWAPPED[:4], Mark("S3", 1.6)), {"murmur": "present", "systolic_grade": "I/VI"}),
    )
    settled = by_majority(rules, work)
    assert [(label, round(at_s, 6)) for label, at_s in named(settled.marks)] == [
        ("S2", 0.41),
        ("S1", 1.11),
        ("S2", 1.41),
    ]
    assert {mark.origin.raters for mark in settled.marks} == {("anna", "ben")}
    assert [each.start_s for each in rules.open_disputes(settled)] == [0.1]
    assert (settled.findings, rules.findings.open_in(settled.findings)) == ({"murmur": "absent"}, ["recording_quality"])
    assert by_majority(rules, settled) is settled


def test_taking_one_rater_throughout_keeps_earlier_decisions():
    rules, work = merged(anna=Vote(RIGHT[:4], {"murmur": "absent"}), ben=Vote(SWAPPED[:4], {"murmur": "present"}))
    first = rules.open_disputes(work)[0]
    settled = taking(rules, rules.settled(work, first, first.options["ben"]), "anna")
    assert (named(settled.marks), settled.findings) == (named((SWAPPED[0], *RIGHT[1:4])), {"murmur": "absent"})
