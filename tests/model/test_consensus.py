"""A consensus follows its raters and keeps the adjudicator's decisions."""

from dataclasses import replace

import pytest

from phonomark._formats.marks_file.codec import annotation_of, encode_annotation, parse_document
from phonomark._model.marking.annotation import Annotation, Vote
from phonomark._model.marking.marks import Mark, Origin
from phonomark._model.marking.rescaling import at_rate_of
from phonomark._model.raters.consensus import Consensus, current_votes, is_out_of_date, vote_of
from phonomark._model.recording import AudioIdentity
from phonomark._model.review.checks import check_marks

EMPTY = Annotation(AudioIdentity("0", 1000, 8000), "consensus")
MARKS = tuple(Mark(label, second + at_s) for second in range(7) for label, at_s in (("S1", 0.25), ("S2", 0.5)))


def votes(ana=MARKS, ben=MARKS):
    return {"ana": Vote(tuple(ana)), "ben": Vote(tuple(ben))}


def follow(work, *both):
    """Follow the votes from the saved file, and return the rules, the consensus and its open disputes."""
    rules = Consensus(votes(*both))
    work = rules.followed(annotation_of(parse_document(encode_annotation(work))))
    return rules, work, rules.open_disputes(work)


def plain(marks):
    return [(mark.label, mark.peak_s) for mark in marks]


def test_marks_that_a_rater_adds_later_are_merged_and_reopen_the_work():
    _, work, disputes = follow(EMPTY, MARKS, MARKS[:2])
    assert (len(work.marks), len(disputes)) == (2, 12)
    work = replace(work, state="finished")
    assert (is_out_of_date(work, votes(MARKS, MARKS[:2])), is_out_of_date(work, votes())) == (False, True)
    _, work, disputes = follow(work)
    assert (plain(work.marks), disputes, work.state) == (plain(MARKS), [], "begun")
    assert not is_out_of_date(work, votes())


def test_a_merged_mark_moves_with_its_raters_and_goes_when_one_deletes_it():
    _, work, _ = follow(EMPTY)
    _, work, (dispute,) = follow(work, MARKS, [Mark("S1", 0.29), *MARKS[2:]])
    assert plain(work.marks) == [("S1", 0.27), *plain(MARKS[2:])]
    assert (dispute.start_s, dispute.decided) == (0.5, None)


def test_every_kind_of_decision_outlives_a_change_elsewhere():
    rules, work, (first, second) = follow(EMPTY, MARKS, MARKS[2:])
    work = rules.settled(rules.settled(work, first, first.options["ana"]), second, ())
    moved, own = replace(work.marks[2], peak_s=1.53), Mark("S3", 3.65)
    work = replace(work, marks=(work.marks[0], moved, *work.marks[3:7], own, *work.marks[7:]))
    _, followed, disputes = follow(work, MARKS[:-1], MARKS[2:-1])
    assert (set(followed.marks), disputes) == (set(work.marks[:-1]), [])


@pytest.mark.parametrize("digit", [0, 1, 2])
def test_a_decision_is_kept_but_asked_again_when_a_rater_changes_that_place(digit):
    rules, work, (dispute,) = follow(EMPTY, MARKS, MARKS[1:])
    work = rules.settled(work, dispute, dispute.options["ana"])
    renamed = [Mark("S4", 0.25), *MARKS[1:]]
    rules, work, (again,) = follow(work, renamed, renamed)
    assert (plain(work.marks), plain(again.decided)) == (plain(MARKS), [("S1", 0.25)])
    answer = [(), again.options["ben"], again.decided][digit]
    work = rules.settled(work, again, answer)
    assert (plain(work.marks), rules.open_disputes(work)) == (plain([*answer, *MARKS[1:]]), [])


def test_a_rater_who_comes_round_to_the_decision_raises_nothing():
    rules, work, (dispute,) = follow(EMPTY, MARKS, MARKS[1:])
    _, work, disputes = follow(replace(rules.settled(work, dispute, dispute.options["ana"]), state="finished"))
    assert (plain(work.marks), disputes, work.state) == (plain(MARKS), [], "finished")


@pytest.mark.parametrize(("state", "count"), [("finished", 14), ("unusable", 1)])
def test_a_rater_who_found_nothing_or_gave_up_has_a_vote(state, count):
    ben = vote_of(replace(EMPTY, state=state))
    _, work, disputes = follow(EMPTY, MARKS, ben.marks)
    assert (work.marks, len(disputes)) == ((), count)
    assert vote_of(replace(EMPTY, state="begun")) is None


def test_an_unreadable_or_absent_file_withdraws_no_vote():
    _, work, _ = follow(EMPTY)
    ana = replace(EMPTY, marks=MARKS, state="finished")
    assert current_votes({"ana": ana}, ["ben"], work) == current_votes({}, [], work) == votes()
    assert current_votes({"ana": ana, "ben": EMPTY}, [], work) == votes(MARKS, ())


def test_findings_follow_too_and_an_answer_of_the_adjudicator_stays():
    def rules(**findings):
        return Consensus({name: Vote(MARKS, findings) for name in ("ana", "ben")})

    work = rules(murmur="absent", recording_quality="good").followed(EMPTY)
    work = replace(work, findings={**work.findings, "recording_quality": "poor"})
    assert rules(murmur="present", recording_quality="fair").followed(work).findings == {
        "murmur": "present",
        "recording_quality": "poor",
    }


def test_a_decided_grade_does_not_settle_a_new_dispute_on_the_murmur_itself():
    ana = Vote(MARKS, {"murmur": "present"})
    work = Consensus({"ana": ana, "ben": ana}).followed(EMPTY)
    work = replace(work, findings={"murmur": "present", "systolic_grade": "II/VI"})
    rules = Consensus({"ana": ana, "ben": Vote(MARKS, {"murmur": "absent"})})
    assert rules.findings.open_in(rules.followed(work).findings) == ["murmur"]


def from_1_0_0(marks, state):
    merged = tuple(replace(mark, origin=Origin(raters=("ana", "ben"))) for mark in marks)
    return replace(EMPTY, marks=merged, state=state)


def test_a_consensus_from_1_0_0_is_out_of_date_only_if_it_lags():
    assert not is_out_of_date(from_1_0_0(MARKS, "finished"), votes())
    assert is_out_of_date(from_1_0_0(MARKS[:2], "finished"), votes())
    assert is_out_of_date(from_1_0_0(MARKS, "finished"), votes(MARKS, MARKS[1:]))


@pytest.mark.parametrize(("state", "counts"), [("begun", (14, 0)), ("finished", (2, 12))])
def test_marks_missing_from_a_1_0_0_consensus_are_added_unless_they_may_have_been_deleted(state, counts):
    _, work, disputes = follow(from_1_0_0(MARKS[:2], state))
    assert (len(work.marks), len(disputes), work.state) == (*counts, "begun")


def test_one_mark_by_hand_does_not_close_a_dispute_over_many_sounds():
    rules, work, (dispute,) = follow(EMPTY, MARKS, [*MARKS[:10], Mark("unusable", 6.0, 5.0, 7.0)])
    assert rules.open_disputes(replace(work, marks=(*work.marks, MARKS[10]))) == [dispute]
    assert rules.open_disputes(replace(work, marks=(*work.marks, *MARKS[10:]))) == []
    assert rules.open_disputes(rules.settled(work, dispute, dispute.options["ben"])) == []


def test_overruling_a_rater_who_gave_up_merges_the_others_and_lists_their_disputes():
    with_s3 = tuple(sorted((*MARKS, Mark("S3", 3.7)), key=lambda mark: mark.peak_s))
    rules = Consensus({**votes(with_s3), "cem": vote_of(replace(EMPTY, state="unusable"))})
    work = rules.followed(EMPTY)
    work = rules.usable_after_all(work, *rules.open_disputes(work))
    (dispute,) = rules.open_disputes(work)
    assert (plain(work.marks), plain(dispute.options["ana"])) == (plain(MARKS), [("S3", 3.7)])
    assert {mark.origin.raters for mark in work.marks} == {("ana", "ben")}
    assert rules.open_disputes(rules.settled(work, dispute, ())) == []


def test_a_newcomer_joins_an_existing_consensus_only_on_finishing():
    _, work, _ = follow(EMPTY)
    done = replace(EMPTY, marks=MARKS, state="finished")
    cem = replace(EMPTY, marks=MARKS[:2], state="begun")
    assert set(current_votes({"ana": done, "ben": done, "cem": cem}, [], work)) == {"ana", "ben"}
    assert set(current_votes({"ana": done, "ben": done, "cem": done}, [], work)) == {"ana", "ben", "cem"}


def test_a_decided_finding_is_raised_again_when_the_raters_come_to_agree_otherwise():
    absent = Vote(MARKS, {"murmur": "absent"})
    work = Consensus({"ana": Vote(MARKS, {"murmur": "present"}), "ben": absent}).followed(EMPTY)
    work = Consensus({"ana": absent, "ben": absent}).followed(
        replace(work, findings={"murmur": "present"}, state="finished")
    )
    assert (work.findings, work.state) == ({"murmur": "present"}, "begun")
    assert [each.reason for each in check_marks(work)] == ["Murmur: the raters say absent, and the consensus present"]


def test_a_corrected_sample_rate_moves_the_votes_with_the_consensus():
    _, work, _ = follow(EMPTY)
    moved = at_rate_of(replace(EMPTY.audio, rate_hz=800), work)
    assert [marks[0].peak_s for marks in (moved.marks, moved.basis.votes["ana"].marks)] == [0.3125, 0.3125]
