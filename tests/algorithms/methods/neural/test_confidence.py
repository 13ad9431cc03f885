"""What raises and what settles a doubt, on synthetic hearts."""

from dataclasses import replace

import numpy as np
import pytest

from phonomark_algorithms._core.control import Control
from phonomark_algorithms._core.types import Decisions
from phonomark_algorithms._doubts.places import WORTH_A_LOOK
from phonomark_algorithms._methods.neural.confidence import naming_clues, placing_clues, shipped_curves
from phonomark_algorithms._methods.neural.method import Settings, run
from phonomark_algorithms._methods.segment import segment
from phonomark_algorithms._synthetic.simulate import simulate


def risks(events):
    return np.array([1 - event.confidence for event in events if event.label in ("S1", "S2")])


def even_heart():
    """Two like sounds with like pauses, which nothing can name."""
    time_s = np.arange(12_000) / 1000
    thumps = np.exp(-0.5 * ((time_s % 0.22 - 0.11) / 0.015) ** 2) * np.sin(2 * np.pi * 50 * time_s)
    return segment(thumps + 0.01 * np.random.default_rng(0).standard_normal(len(time_s)), 1000)


def test_the_shipped_curves_are_those_of_the_clues():
    chain = run(simulate().samples, 4000, Settings(), Control())._redecoder.chain
    assert list(shipped_curves()["placing"]) == list(placing_clues(chain))
    assert list(shipped_curves()["naming"]) == list(naming_clues(chain))


def test_a_clean_heart_is_beyond_doubt_and_a_noisy_one_is_not():
    samples = simulate().samples
    noise = np.random.default_rng(0).standard_normal(len(samples))
    clean, noisy = (risks(segment(samples + level * noise, 4000).events) for level in (0, 0.7))
    assert 0 < clean.max() < WORTH_A_LOOK
    assert clean.max() < noisy.mean() < 1


def test_a_knock_beside_a_sound_makes_that_sound_the_most_doubtful():
    heart = simulate()
    after_s = np.arange(len(heart.samples)) / 4000 - heart.events[11].peak_s - 0.07
    knock = 3.1 * np.exp(-0.5 * (after_s / 0.012) ** 2) * np.sin(2 * np.pi * 70 * after_s)
    found = risks(segment(heart.samples + knock, 4000).events)
    assert found.argmax() == 11
    assert found[11] > WORTH_A_LOOK


@pytest.mark.parametrize("relabel", [False, True])
def test_one_mark_settles_the_names_of_its_run(relabel):
    result = even_heart()
    assert np.median(risks(result.events)) > 2 * WORTH_A_LOOK
    mark = result.events[20]
    if relabel:
        mark = replace(mark, label="S1" if mark.label == "S2" else "S2")
    assert np.median(risks(result.corrected(Decisions((mark,))))) < WORTH_A_LOOK


def test_a_mark_where_no_candidate_is_casts_no_doubt_on_distant_sounds():
    result = segment(simulate().samples, 4000)
    s2 = result.events[11]
    moved = replace(s2, start_s=s2.start_s + 0.12, peak_s=s2.peak_s + 0.12, end_s=s2.end_s + 0.12)
    events = result.corrected(Decisions((moved,), (s2.peak_s,)))
    assert np.delete(risks(events), [10, 12]).max() < WORTH_A_LOOK
