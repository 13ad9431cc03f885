from pathlib import Path

import numpy as np
import pytest

from phonomark._services.evaluation.cases import MethodScore
from phonomark._services.evaluation.differences import Estimate, ScoredRecording, StudyScores
from phonomark._services.evaluation.tables import ScoreTable, differences_table
from phonomark._services.study.index import Index
from phonomark_algorithms._scoring import Counts


def study_of(first_hits, second_hits, people=None):
    """Each recording has 100 gold sounds and as many found ones, so its F1 is its number of hits."""
    recordings = [
        ScoredRecording(
            Path(f"{number}.wav"),
            str(number),
            {
                name: MethodScore(Counts(1, 0, 100, hit, 100 - hit))
                for name, hit in zip(("=a", "*b*"), hits, strict=True)
            },
        )
        for number, hits in enumerate(zip(first_hits, second_hits, strict=True))
    ]
    index = Index(("person",), {str(number): {"person": person} for number, person in enumerate(people or ())})
    return StudyScores(["=a", "*b*"], recordings, index)


def test_the_paired_interval_is_that_of_the_mean_difference_however_much_people_differ():
    random = np.random.default_rng(0)
    second, gains = random.integers(20, 90, 200), random.integers(-2, 5, 200)
    study = study_of((second + gains).tolist(), second.tolist())
    margin = 1.96 * gains.std() / np.sqrt(200)
    expected = (gains.mean(), gains.mean() - margin, gains.mean() + margin)
    assert study.difference("=a", "*b*")[:3] == pytest.approx(expected, abs=0.04)
    assert study.summaries["=a"].intervals["f1"][0] < study.summaries["*b*"].intervals["f1"][1]


def test_one_persons_recordings_give_no_interval():
    assert study_of([90, 70], [80, 70], people="pp").difference("=a", "*b*") == Estimate(5)


def test_a_saved_table_keeps_names_as_text_and_limits_as_numbers():
    table = differences_table(study_of([90, 60], [80, 50]), [("=a", "*b*")])
    headings, row = table.as_csv().decode().splitlines()
    assert "Peak F1 difference,Peak F1 difference low,Peak F1 difference high" in headings
    assert row.startswith("'=a,*b*,10.0,10.0,10.0,")
    assert "| =a | \\*b\\* | 10.0 (10.0 to 10.0) |" in table.as_markdown()
    mixed = ScoreTable("", ("F1", "Name"), [(Estimate(2.0, 1.0, 3.0), "a"), (5.0, "b")])
    assert mixed.as_csv().decode().splitlines() == ["F1,F1 low,F1 high,Name", "2.0,1.0,3.0,a", "5.0,,,b"]
