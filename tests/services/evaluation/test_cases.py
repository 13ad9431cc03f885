from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from phonomark._formats.audio import read_recording
from phonomark._services.evaluation.cases import MethodScore, ScoredRecording, feature_aucs, score_recording
from phonomark._services.study.gold import Gold
from phonomark_algorithms._core.control import CancelledError
from phonomark_algorithms._core.types import Event, Measures, Segmentation, Track
from tests.studies import BEATS, record

GOLD = Gold(BEATS, ((0.0, 4.0),), "Anna")


@pytest.fixture
def recording(tmp_path):
    return read_recording(record(tmp_path / "a.wav"))


def test_confidence_auc_ranks_hits_against_false_sounds_across_recordings(recording):
    def scored(hit, false):
        events = (Event("S1", 0.05, 0.1, 0.15, hit), Event("S1", 0.65, 0.7, 0.75, false))
        analyzer = SimpleNamespace(segment=lambda *_: Segmentation(events, Measures()))
        return score_recording(recording, GOLD, ["neural"], analyzer)["neural"]

    assert scored(0.9, 0.6).confidence_auc == 1
    assert MethodScore.pooled([scored(0.9, 0.6), scored(0.5, 0.1)]).confidence_auc == 0.75
    assert scored(None, None).confidence_auc is None


def test_methods_are_scored_without_the_ecg_unless_it_is_asked_for(recording):
    given, ecg = [], Track(recording.samples, 1000)
    analyzer = SimpleNamespace(segment=lambda heard, *_: given.append(heard.ecg) or Segmentation((), Measures()))
    for options in ({}, {"with_ecg": True}):
        score_recording(replace(recording, ecg=ecg), GOLD, ["neural"], analyzer, **options)
    assert given == [None, ecg]


def test_cancelling_is_no_failure_of_the_method(recording):
    def segment(*_):
        raise CancelledError

    with pytest.raises(CancelledError):
        score_recording(recording, GOLD, ["hha"], SimpleNamespace(segment=segment))


def test_a_feature_separates_whichever_sound_lies_higher():
    sounds = [("S1", (1, 9, 1)), ("S1", (3, 8, 1)), ("S2", (2, 1, 1)), ("S2", (4, 2, 1))]
    assert feature_aucs([ScoredRecording(Path(), "", {}, features=sounds)]) == {"alpha": 0.75, "beta": 1, "gamma": 0.5}
    assert feature_aucs([ScoredRecording(Path(), "", {})]) == {}
