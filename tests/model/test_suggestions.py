import numpy as np
import pytest

from phonomark._model.marking.marks import Mark
from phonomark._model.review.suggestions import _rhythm, open_suggestions, suggest_site


@pytest.mark.parametrize(
    ("cycles_s", "rhythm"),
    [
        ([0.8] * 12, "regular"),
        (0.8 + 0.09 * np.sin(np.arange(20) * 1.2), "regular"),
        ([0.8] * 6 + [1.6] + [0.8] * 6, "regular"),
        ([0.8] * 8 + [0.5, 1.1] + [0.8] * 8, "ectopic beats"),
        ([0.55, 1.1] * 8, "ectopic beats"),
        ([0.8, 0.5, 1.1] * 6, "ectopic beats"),
        (np.random.default_rng(0).uniform(0.5, 1.1, 24), "irregular"),
        ([0.8] * 3, ""),
    ],
)
def test_the_rhythm_is_suggested_from_the_beats(cycles_s, rhythm):
    beats_s = np.cumsum(cycles_s)
    assert _rhythm([Mark(label, at + delay) for at in beats_s for label, delay in (("S1", 0), ("S2", 0.3))]) == rhythm


@pytest.mark.parametrize(
    ("text", "site"),
    [
        ("14241_AV", "Aortic"),
        ("49748_PV_2", "Pulmonary"),
        ("aortic stenosis, apex", "Mitral"),
        ("Mitral-Regurgitation 01", ""),
        ("mitral valve prolapse", ""),
        ("AV block", ""),
        ("a0001", ""),
        ("MVP_3", ""),
        ("AV and MV", ""),
    ],
)
def test_a_name_suggests_a_site_but_a_diagnosis_does_not(text, site):
    assert suggest_site([text]) == site


def test_an_absent_murmur_leaves_the_other_suggestions():
    suggested = {"murmur": "present", "systolic_pitch": "Low", "rhythm": "regular"}
    assert open_suggestions(suggested, {"murmur": "absent"}) == {"rhythm": "regular"}
