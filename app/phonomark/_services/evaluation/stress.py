"""Scoring methods on noisy copies of recordings that have a gold standard."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Literal, NamedTuple

import numpy as np

from phonomark._formats.audio import read_recording
from phonomark._model.errors import FileError
from phonomark._model.recording import Recording
from phonomark._services.analysis.analyzer import Analyzer
from phonomark._services.analysis.results_folder import ResultsFolder
from phonomark._services.analysis.segmenters import Segmenters
from phonomark._services.evaluation.cases import Case, MethodScore, score_recording
from phonomark._services.evaluation.summary import ScoreSummary, summarise
from phonomark._services.study.gold import Gold
from phonomark._services.study.index import Index
from phonomark_algorithms import Control, compare
from phonomark_algorithms._core import UNATTENDED, Signal
from phonomark_algorithms._signal import resample
from phonomark_algorithms._synthetic import (
    FLOW_NORMS,
    LSNR_LEVELS_DB,
    RATE_HZ,
    Mixture,
    with_lung_sound,
    with_white_noise,
)


class Condition(NamedTuple):
    """Nothing added, white noise at an LSNR in dB, or a lung sound at a flow."""

    test: Literal["clean", "white", "lung"]
    level: int | str = ""


CLEAN = Condition("clean")
WHITE = tuple(Condition("white", level_db) for level_db in LSNR_LEVELS_DB)
LUNG = tuple(Condition("lung", flow) for flow in FLOW_NORMS)


@dataclass(frozen=True)
class StressPlan:
    """The methods to test, and the noise to test them with."""

    methods: Segmenters
    lungs: Sequence[Path] = ()
    """Each mixture draws one of these; without any, only white noise is tested."""
    repeats: int = 1


class Trial(NamedTuple):
    """The methods' scores on one noisy copy of one recording."""

    condition: Condition
    lsnr_db: float | None
    scores: Mapping[str, MethodScore]


class CurvePoint(NamedTuple):
    """One method's score under one condition, over all recordings."""

    method: str
    condition: Condition
    lsnr_db: float | None
    summary: ScoreSummary


def read_lung(path: Path) -> Signal:
    """Read a lung sound at the rate of the mixtures."""
    recording = read_recording(path)
    if not recording.samples.any():
        raise FileError(path, "this lung sound is silent")
    return resample(recording.samples, recording.rate_hz, RATE_HZ)


def stress_case(plan: StressPlan, case: Case, control: Control = UNATTENDED) -> list[Trial]:
    """Score one recording as it is and under every condition. One without a gold S1 or S2 gives no trials."""
    recording, gold = case.read()
    if not compare(gold.marks, (), gold.annotated).counts.gold:
        return []
    steps = 1 + plan.repeats * (len(WHITE) + len(LUNG) * bool(plan.lungs))

    # Results made elsewhere cannot be made again on a noisy copy.
    runnable = {name: each for name, each in plan.methods.items() if not isinstance(each, ResultsFolder)}

    def scores(copy: Recording, analyzer: Analyzer, step: int) -> dict[str, MethodScore]:
        part = control.part(step / steps, (step + 1) / steps)
        return score_recording(copy, gold, runnable if step else plan.methods, analyzer, part)

    trials = [Trial(CLEAN, None, scores(recording, Analyzer(), 0))]
    for condition, mixture in _mixtures(plan, recording, gold):
        samples = (mixture.samples / np.abs(mixture.samples).max()).astype(np.float32)
        # Uncached, or the noisy copies would push the user's own results out of the cache.
        noisy = scores(Recording(case.path, samples, RATE_HZ, recording.identity), Analyzer(cache=False), len(trials))
        trials.append(Trial(condition, mixture.lsnr_db, noisy))
    return trials


def stress_points(trials: Mapping[Path, Sequence[Trial]], methods: Segmenters, index: Index) -> list[CurvePoint]:
    """Pool the recordings and repeats of each condition that was tested."""
    points = []
    for method in methods:
        for condition in (CLEAN, *WHITE, *LUNG):
            chosen = [
                (path, trial)
                for path, own in trials.items()
                for trial in own
                if trial.condition == condition and method in trial.scores
            ]
            levels_db = [trial.lsnr_db for _, trial in chosen if trial.lsnr_db is not None]
            if chosen:
                summary = summarise(((path, trial.scores[method]) for path, trial in chosen), index)
                points.append(CurvePoint(method, condition, median(levels_db) if levels_db else None, summary))
    return points


def _mixtures(plan: StressPlan, recording: Recording, gold: Gold) -> Iterator[tuple[Condition, Mixture]]:
    """Yield the recording's noisy copies, for every repeat and condition."""
    heart = resample(recording.samples, recording.rate_hz, RATE_HZ)
    if not heart.any():
        raise FileError(recording.path, "the recording is silent, so no noise level can be set against it")
    for repeat in range(plan.repeats):
        # Seeded by the audio, so that neither its name, the other recordings nor the number of jobs matters.
        # Every level starts from the same seed, so that the levels differ in loudness alone.
        seed = int(recording.identity.sha256[:15], 16) + repeat
        for condition in WHITE:
            yield condition, with_white_noise(heart, gold.marks, float(condition.level), np.random.default_rng(seed))
        if plan.lungs:
            lung = read_lung(plan.lungs[seed % len(plan.lungs)])
            for condition in LUNG:
                yield (
                    condition,
                    with_lung_sound(heart, gold.marks, lung, str(condition.level), np.random.default_rng(seed)),
                )
