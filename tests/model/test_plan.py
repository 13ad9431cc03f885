from collections import Counter, defaultdict

import pytest
from msgspec.structs import replace

from phonomark._model.errors import PhonomarkError
from phonomark._model.raters.names import RaterName
from phonomark._model.raters.plan import Plan, drawn

PLAN = Plan(raters=("anna", "ben", "cleo"), double=0.3, unaided=0.2, reread=0.1)


def people(count):
    return {f"{person}_{site}.wav": str(person) for person in range(count) for site in range(1 + person % 4)}


def by_recording(plan):
    readings = defaultdict(set)
    for each in plan.assignments:
        readings[each.recording].add((each.rater, each.unaided, each.again))
    return readings


def shares(plan):
    readings = by_recording(plan).values()
    tests = (
        lambda own: sum(not again for *_, again in own) == 2,
        lambda own: all(unaided for _, unaided, _ in own),
        lambda own: any(again for *_, again in own),
    )
    return [sum(map(test, readings)) / len(readings) for test in tests]


def test_the_shares_are_met_evenly_and_a_person_stays_together():
    plan = drawn(PLAN, None, everyone := people(200), {})
    readings = by_recording(plan)
    assert shares(plan) == pytest.approx([0.3, 0.2, 0.1], abs=0.015)
    assert all(readings[name] == readings[f"{person}_0.wav"] != set() for name, person in everyone.items())
    loads = Counter(each.rater for each in plan.assignments if not each.again).values()
    assert max(loads) - min(loads) <= 4
    twice = [own for own in readings.values() if len({rater for rater, *_ in own}) == 2]
    assert sum(all(unaided for _, unaided, _ in own) for own in twice) / len(twice) == pytest.approx(0.2, abs=0.03)
    assert all((rater, unaided, False) in own for own in readings.values() for rater, unaided, _ in own)
    assert [each.again for each in plan.of("Anna")] == sorted(each.again for each in plan.of("anna"))


def test_the_draw_follows_from_the_seed_alone():
    plan = drawn(PLAN, None, everyone := people(30), {})
    assert by_recording(drawn(PLAN, None, dict(reversed(everyone.items())), {})) == by_recording(plan)
    assert by_recording(drawn(replace(PLAN, seed=1), None, everyone, {})) != by_recording(plan)
    assert drawn(plan, plan, everyone, {}) == plan


def test_more_recordings_or_raters_move_nothing():
    first = drawn(PLAN, None, people(100), {})
    more = people(200) | {"3_late.wav": "3"}
    second = drawn(replace(first, raters=(*first.raters, "dan")), first, more, {})
    before, after = by_recording(first), by_recording(second)
    assert {name: after[name] for name in before} == before
    assert after["3_late.wav"] == after["3_0.wav"]
    assert shares(second) == pytest.approx([0.3, 0.2, 0.1], abs=0.015)
    assert len(second.of("dan")) > 100


def test_a_raised_share_adds_readings_and_a_rater_who_leaves_hands_on_what_is_not_begun():
    first = drawn(PLAN, None, everyone := people(100), {})
    second = drawn(replace(first, double=1), first, everyone, {})
    assert set(first.assignments) < set(second.assignments)
    assert shares(second)[0] == 1
    begun = first.of("cleo")[0]
    third = drawn(replace(first, raters=("anna", "ben")), first, everyone, {begun.recording: [RaterName("Cleo")]})
    assert [each for each in third.assignments if each.rater == "cleo"] == [begun]
    assert by_recording(third).keys() == everyone.keys()
    assert shares(third)[0] == pytest.approx(0.3, abs=0.02)


def test_who_has_begun_a_recording_keeps_it_and_a_trainee_reads_what_is_read_twice():
    everyone = people(20)
    plan = drawn(replace(PLAN, trainees=("tom",)), None, everyone, {name: [RaterName("ben")] for name in everyone})
    raters = {name: {rater for rater, *_ in own} for name, own in by_recording(plan).items()}
    assert all("ben" in own and len(own) == (3 if "tom" in own else 1) for own in raters.values())


def test_a_raters_part_tells_nothing_of_the_rest():
    plan = drawn(PLAN, None, people(40), {})
    part = plan.part_for("ANNA", {each: f"r{n}.wav" for n, each in enumerate(plan.of("anna"))}, "k")
    assert [each.unaided for each in part.assignments] == [each.unaided for each in plan.of("anna")]
    assert not any(word in repr(part) for word in ("ben", "_0.wav", "again=True"))


def test_one_rater_cannot_read_twice_over():
    with pytest.raises(PhonomarkError, match="at least two raters"):
        drawn(Plan(raters=("anna",), double=0.5), None, people(2), {})


@pytest.mark.parametrize(
    ("findings", "unanswered"),
    [
        ({}, ["murmur"]),
        ({"murmur": "absent"}, []),
        ({"murmur": "present"}, ["systolic_grade"]),
        ({"murmur": "present", "diastolic_grade": "I/IV"}, []),
    ],
)
def test_only_a_murmur_that_is_there_must_be_described(findings, unanswered):
    assert Plan(required=("murmur", "systolic_grade")).unanswered(findings) == unanswered


def test_a_second_reading_is_as_far_from_its_first_as_can_be():
    own = drawn(PLAN, None, people(100), {}).of("anna")
    again = [each.recording for each in own if each.again]
    assert [each.recording for each in own[: len(again)]] == again != []
