"""The values that the two templates are filled with."""

import base64
import io
from collections import Counter
from collections.abc import Mapping, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np
import soundfile

from phonomark._formats.study.study_labels import read_study_labels
from phonomark._model.errors import FileError
from phonomark._model.marking.vocabulary import label_order, labels_in
from phonomark._model.recording import Recording
from phonomark._model.review.ectopic import ectopic_count
from phonomark._model.review.findings import FINDINGS
from phonomark._services.evaluation.cases import MethodScore
from phonomark._services.sound.listening import ListeningOptions, Rendition
from phonomark._services.study.reader import Study
from phonomark._services.study.report import drawing
from phonomark._services.study.report.subject import ReportedMarks, ReportedRecording, ReportRequest, examine
from phonomark._services.study.study_agreement import StudyAgreement
from phonomark_algorithms import Control, Track
from phonomark_algorithms._core import MAIN_LABELS, SOUND_LABELS, Timed

EXCERPT_S = 120.0
"""The most that is drawn and can be heard of one recording, which keeps the page under 6 MB."""
SOUND_RATE_HZ = 8000
"""Some browsers play nothing slower."""
THUMBNAILS = 500
"""In a larger study, the recordings are listed without pictures."""


class Page(NamedTuple):
    """A template's name, its values, and the problems that the page lists."""

    template: str
    values: Mapping[str, object]
    problems: tuple[FileError, ...]


def recording_page(recording: Recording, subject: ReportedRecording) -> Page:
    """Gather what the page about one recording shows."""
    items = _items_to_draw(subject.shown, subject.murmur)
    start_s = _excerpt_start_s(subject, EXCERPT_S)
    end_s = min(start_s + EXCERPT_S, recording.duration_s)
    counts = Counter(item.label for item in items)
    values = {
        "subject": subject,
        "recording": recording,
        "excerpt_s": (start_s, end_s) if recording.duration_s > EXCERPT_S else None,
        "strips": drawing.strips(recording, items, start_s, end_s),
        "plain_sound": _sound_uri(recording, start_s, end_s, laptop=False),
        "raised_sound": _sound_uri(recording, start_s, end_s, laptop=True),
        "counts": {label: counts[label] for label in labels_in(items)},
        "ectopic_count": ectopic_count(items),
        "meanings": _meanings(recording),
        "findings": {each.rater: each.work.findings for each in subject.readings if each.work.findings},
        "agreement": StudyAgreement([subject.agreement]),
        "listed": [item for item in items if start_s <= item.peak_s <= end_s],
    }
    return Page("recording.html", values, subject.problems)


def study_page(study: Study, title: str, request: ReportRequest, control: Control) -> Page:
    """Read every recording of a study, and gather what its page shows."""
    subjects: list[ReportedRecording] = []
    thumbnails: dict[str, drawing.Strip] = {}
    problems: list[FileError] = []
    for done, source in enumerate(study.each(control)):
        try:
            recording, subject = examine(source, request, control.part(done / len(study), (done + 1) / len(study)))
        except FileError as error:
            problems.append(error)
            continue
        subjects.append(subject)
        problems += subject.problems
        if len(study) <= THUMBNAILS:
            start_s = _excerpt_start_s(subject, drawing.STRIP_S)
            thumbnails[subject.name] = drawing.thumbnail(recording, subject.shown.items, start_s)
    rates_bpm = [rate for subject in subjects if (rate := subject.shown.measures.heart_rate_bpm)]
    scored = [each.scores for each in subjects if each.scores and not each.shown.why_not_final]
    scores = {method: [each[method] for each in scored] for method in request.methods}
    values = {
        "title": title,
        "subjects": subjects,
        "total": len(study),
        "thumbnails": thumbnails,
        "median_rate_bpm": median(rates_bpm) if rates_bpm else None,
        "kinds": Counter("open" if each.shown.why_not_final else each.shown.kind for each in subjects),
        "finding_counts": _finding_counts(subjects),
        "further_counts": _further_counts(subjects),
        "raters": _progress(subjects),
        "agreement": StudyAgreement([each.agreement for each in subjects if not each.agreement.is_empty]),
        "scores": {method: MethodScore.pooled(own) for method, own in scores.items() if own},
    }
    return Page("study.html", values, tuple(problems))


def _items_to_draw(shown: ReportedMarks, murmur: ReportedMarks | None) -> Sequence[Timed]:
    """Add a murmur that was found to another method's sounds, but never to a person's marks."""
    if not (murmur and murmur.measures.murmur_ms) or shown.kind != "method" or shown.source == murmur.source:
        return shown.items
    if any(item.label == "murmur" for item in shown.items):
        return shown.items
    murmurs = (item for item in murmur.items if item.label == "murmur")
    return sorted([*shown.items, *murmurs], key=lambda item: item.peak_s)


def _meanings(recording: Recording) -> dict[str, str]:
    """Return what the study's own labels mean. Without their file, the legend gives their names alone."""
    try:
        return {label.name: label.meaning for label in read_study_labels(recording.path.parent)}
    except FileError:
        return {}


def _finding_counts(subjects: Sequence[ReportedRecording]) -> dict[str, dict[str, int]]:
    """Count the recordings with each answer to each finding, in the work that is shown."""
    given = Counter(answered for subject in subjects for answered in subject.shown.findings.items())
    counts = {
        name: {answer: given[name, answer] for answer in finding.choices if given[name, answer]}
        for name, finding in FINDINGS.items()
    }
    return {name: answers for name, answers in counts.items() if answers}


def _further_counts(subjects: Sequence[ReportedRecording]) -> dict[str, list[int]]:
    """Count the marks of each further label, and the ectopic beats, in each recording that has any."""
    counts: dict[str, list[int]] = {}
    for subject in subjects:
        for label, count in Counter(item.label for item in subject.shown.items).items():
            if label not in MAIN_LABELS:
                counts.setdefault(label, []).append(count)
    ordered = {label: counts[label] for label in sorted(counts, key=label_order)}
    ectopic = [count for subject in subjects if (count := ectopic_count(subject.shown.items))]
    return ordered | ({"Beats flagged as ectopic": ectopic} if ectopic else {})


def _excerpt_start_s(subject: ReportedRecording, length_s: float) -> float:
    """Return the whole second before the first sound, or an earlier one if the excerpt would not be filled."""
    first_s = min((item.peak_s for item in subject.shown.items if item.label in SOUND_LABELS), default=0.0)
    return float(max(0, np.floor(min(first_s - 0.1, subject.duration_s - length_s))))


def _progress(subjects: Sequence[ReportedRecording]) -> dict[str, Counter[str]]:
    """Count each rater's recordings by state, those marked blind, and the marks."""
    raters: dict[str, Counter[str]] = {}
    for subject in subjects:
        for each in subject.readings:
            counts = {each.state: 1, "blind": int(each.blindness == "yes"), "marks": len(each.work.marks)}
            raters.setdefault(each.rater, Counter()).update(counts)
    return dict(sorted(raters.items()))


def _sound_uri(recording: Recording, start_s: float, end_s: float, *, laptop: bool) -> str:
    track = Track(recording.samples, recording.rate_hz)
    blocks = Rendition(track, start_s, end_s, ListeningOptions(laptop=laptop), SOUND_RATE_HZ).blocks()
    data = io.BytesIO()
    soundfile.write(data, np.concatenate([np.zeros(1), *blocks]), SOUND_RATE_HZ, "PCM_16", format="WAV")
    return "data:audio/wav;base64," + base64.b64encode(data.getvalue()).decode()
