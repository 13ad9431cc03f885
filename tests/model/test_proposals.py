from dataclasses import replace

from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.proposals import beyond_doubt, decisions_of, open_doubts, pending
from phonomark._model.marking.reshaping import span
from phonomark._model.recording import AudioIdentity
from phonomark_algorithms import Event
from phonomark_algorithms._doubts.places import Doubt

SOUNDS = tuple(Event("S1", t - 0.05, t, t + 0.05) for t in (1.0, 2.0, 3.0, 4.0))


def work(*marks, rejected_s=()):
    return Annotation(AudioIdentity("0" * 64, 4000, 40_000), "ana", marks, rejected_s)


def test_marked_rejected_and_unusable_places_get_no_proposal():
    annotation = work(Mark("S2", 1.04), span("unusable", 2.8, 3.4), rejected_s=(2.01,))
    assert pending(SOUNDS, annotation) == SOUNDS[3:]


def test_rejecting_a_murmur_does_not_reject_the_sound_beside_its_middle():
    events = (SOUNDS[0], Event("murmur", 0.9, 1.01, 1.2))
    annotation = work(rejected_s=(1.01,))
    assert pending(events, annotation) == SOUNDS[:1]
    assert decisions_of(annotation, events).rejected_s == ()


def test_a_rejected_unusable_stretch_gets_all_its_sounds():
    first, annotation = (Event("unusable", 0.5, 2.01, 4.5),), work(rejected_s=(2.01,))
    assert decisions_of(annotation, first).rejected_s == (2.01,)
    assert pending(SOUNDS, annotation, first) == SOUNDS


def test_a_rejected_piece_of_an_unusable_stretch_gets_all_its_sounds_but_those_rejected_themselves():
    first = (Event("unusable", 0.5, 2.5, 4.5),)
    assert pending(SOUNDS, work(rejected_s=(3.01,)), first) == SOUNDS
    assert pending(SOUNDS, work(rejected_s=(3.01, 4.0)), first) == SOUNDS[:3]


def test_a_proposal_needs_room_in_its_own_layer():
    murmurs = (Event("murmur", 0.9, 1.1, 1.2), Event("murmur", 1.9, 2.1, 2.2))
    assert pending(murmurs, work(Mark("S1", 1.1), span("murmur", 2.05, 2.9))) == murmurs[:1]
    assert pending(SOUNDS, work(Mark("S2", 1.1, 0.99, 1.2), Mark("S2", 2.1, 2.01, 2.2))) == SOUNDS[1:]


def test_a_stretch_with_a_marked_sound_is_not_proposed_as_unusable():
    noise = (Event("unusable", 5.0, 6.0, 7.0),)
    assert pending(noise, work()) == noise
    assert pending(noise, work(Mark("S1", 5.5))) == ()


def test_a_doubt_closes_when_its_proposal_is_decided_or_its_gap_is_marked():
    doubts = (Doubt(0.95, 1.05, 0.5, "unsure"), Doubt(2.2, 2.8, 0.5, "gap"))
    assert open_doubts(doubts, SOUNDS, work()) == doubts
    assert beyond_doubt(SOUNDS, doubts) == SOUNDS[1:]
    assert open_doubts(doubts, SOUNDS[1:], work(Mark("S1", 1.0))) == doubts[1:]
    assert open_doubts(doubts, SOUNDS, work(Mark("S2", 2.4))) == doubts[:1]
    assert open_doubts(doubts, SOUNDS, work(span("unusable", 2.3, 3.9))) == doubts[:1]


def test_a_likely_murmur_stays_doubtful_after_accepting_until_it_is_answered():
    likely = (Doubt(0.9, 1.4, 0.5, "A systolic murmur is likely"),)
    accepted = work(Mark("S1", 1.0), Mark("S2", 1.3))
    assert open_doubts(likely, (), accepted, likely) == likely
    assert open_doubts(likely, (), work(span("murmur", 1.1, 1.2)), likely) == ()
    assert open_doubts(likely, (), replace(accepted, findings={"murmur": "absent"}), likely) == ()


def test_a_rejected_murmur_does_not_come_back_with_another_peak():
    first, moved, other = (Event("murmur", start_s, start_s + 0.1, start_s + 0.2) for start_s in (1.05, 1.08, 2.05))
    assert pending([moved, other], replace(work(), rejected_s=(first.peak_s,)), [first, other]) == (other,)
