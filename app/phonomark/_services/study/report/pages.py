"""The values that the two templates are filled with."""

import io
from collections import Counter
from collections.abc import Sequence

import numpy as np
import soundfile

from phonomark._formats.study.study_labels import read_study_labels
from phonomark._model.beats.stack import BeatSignals
from phonomark._model.errors import FileError
from phonomark._model.marking.vocabulary import labels_in
from phonomark._model.recording import Recording
from phonomark._model.review.ectopic import ectopic_count
from phonomark._services.evaluation.summary import summarise
from phonomark._services.evaluation.tables import Cell, ScoreTable, estimate
from phonomark._services.sound.listening import ListeningOptions, Rendition
from phonomark._services.study.privacy import suspicion
from phonomark._services.study.reader import Study, StudyRecording
from phonomark._services.study.report import drawing, figures
from phonomark._services.study.report.subject import MURMUR_METHOD, ReportRequest, Subject
from phonomark._services.study.study_agreement import StudyAgreement
from phonomark._services.study.tables import cohort_tables, dictionary, provenance_tables
from phonomark_algorithms import Control, Track
from phonomark_algorithms._core import SOUND_LABELS, Signal

EXCERPT_S = 120.0
"""The most that is drawn and can be heard of one recording, which keeps the page under 8 MB."""
SOUND_RATE_HZ = 8000
"""Some browsers play nothing slower."""
THUMBNAILS = 500
"""In a larger study, the recordings are listed without pictures."""

Page = tuple[dict[str, object], list[FileError]]
"""A template's values, and the problems that the page lists."""


def recording_page(source: StudyRecording, request: ReportRequest, control: Control) -> Page:
    """Gather what the page about one recording shows. LiHSD, if it is among the methods, adds its murmur finding."""
    subject = Subject(source, request)
    recording = subject.listen(control.part(0, 0.5))
    murmur = subject.run(MURMUR_METHOD, recording, control.part(0.5, 1)) if MURMUR_METHOD in request.methods else None
    items = subject.items
    # A murmur that was found is drawn among another method's sounds, but never among a person's marks.
    if murmur and murmur.measures.murmur_ms and not subject.reading and "murmur" not in labels_in(items):
        items = sorted(
            [*items, *(each for each in murmur.events if each.label == "murmur")], key=lambda each: each.peak_s
        )
    start_s = _excerpt_start_s(subject, EXCERPT_S)
    end_s = min(start_s + EXCERPT_S, recording.duration_s)
    counts, signals = Counter(item.label for item in items), BeatSignals.of(Track(recording.samples, recording.rate_hz))
    beat = subject.typical_beat(signals)
    values = {
        "subject": subject,
        "recording": recording,
        "murmur": murmur,
        "excerpt_s": (start_s, end_s) if recording.duration_s > EXCERPT_S else None,
        "strips": drawing.strips(signals, items, start_s, end_s),
        "pitches": signals.spectrogram.ticks(),
        "beat": beat,
        "beat_figure": beat and figures.typical_beat_figure(beat, signals.spectrogram),
        "plain_sound": _wav(recording, start_s, end_s, laptop=False),
        "raised_sound": _wav(recording, start_s, end_s, laptop=True),
        "counts": {label: counts[label] for label in labels_in(items)},
        "ectopic_count": ectopic_count(items),
        "meanings": {} if request.codes else _meanings(recording),
        "findings": {each.rater: each.work.findings for each in subject.readings if each.work.findings},
        "listed": [item for item in items if start_s <= item.peak_s <= end_s],
    }
    return values | _comparisons([subject], [subject], request), subject.problems


def study_page(study: Study, request: ReportRequest, control: Control) -> Page:
    """Read every recording of a study, and gather what its page shows."""
    subjects: list[Subject] = []
    thumbnails: dict[str, drawing.Strip] = {}
    beats: dict[str, list[Signal]] = {}
    problems: list[FileError] = []
    for done, source in enumerate(study.each(control)):
        subject = Subject(source, request)
        try:
            recording = subject.listen(control.part(done / len(study), (done + 1) / len(study)))
        except FileError as error:
            problems.append(error)
            continue
        subjects.append(subject)
        problems += subject.problems
        signals, measures = BeatSignals.of(Track(recording.samples, recording.rate_hz)), subject.measures
        if len(study) <= THUMBNAILS:
            thumbnails[subject.name] = drawing.thumbnail(
                signals.sound, subject.items, _excerpt_start_s(subject, drawing.STRIP_S)
            )
        if subject.summary and measures.t12_s and measures.t11_s and (beat := subject.typical_beat(signals)):
            murmur = subject.summary.findings.get("murmur")
            envelope = figures.by_phase(beat, measures.t12_s, measures.t11_s)
            beats.setdefault(f"Murmur {murmur}" if murmur else "No finding on murmur", []).append(envelope)
    answers = [each.summary for each in subjects if each.summary]
    # A release's index also holds what was computed from the marks.
    computed = dictionary({"metadata": request.index.columns if study.release_folder else ()}, {"split": ""}).rows
    hidden = {request.index.site_column, *(column for _, column, meaning in computed if meaning)}
    columns = [each for each in request.index.columns if each not in hidden and not suspicion(request.index, each)]
    raters: dict[str, Counter[str]] = {}
    for each in (each for subject in subjects for each in subject.readings):
        counts = {each.state: 1, "unaided": int(each.unaided), "marks": len(each.work.marks)}
        raters.setdefault(each.rater, Counter()).update(counts)
    values = {
        "subjects": subjects,
        "total": len(study),
        "thumbnails": thumbnails,
        "kinds": Counter(each.kind for each in subjects),
        "answers": answers,
        "tables": {table.title: table for table in (*cohort_tables(answers, columns), *provenance_tables(answers))},
        "intervals_figure": len(answers) > 2 and figures.intervals_figure(answers),
        "beat_figure": beats and figures.study_beat_figure(dict(sorted(beats.items()))),
        "raters": dict(sorted(raters.items())),
    }
    return values | _comparisons(subjects, [each for each in subjects if each.summary], request), problems


def _comparisons(subjects: Sequence[Subject], gold: Sequence[Subject], request: ReportRequest) -> dict[str, object]:
    """Return the raters' agreement in all `subjects`, and the methods' scores in those that count as `gold`."""
    agreement = StudyAgreement([each.agreement for each in subjects if not each.agreement.is_empty])
    rows: list[list[Cell]] = []
    for method, segmenter in request.methods.items() if any(each.scores for each in gold) else ():
        summary = summarise([(each.path, each.scores[method]) for each in gold if each.scores], request.index)
        score = summary.score
        title = segmenter.title + f" (no result in {score.failures:,})" * bool(score.failures)
        rows.append(
            [title, estimate(summary, "f1"), score.qp, score.cp, f"{score.from_method:,} of {score.counts.gold:,}"]
        )
    headings = ("Method", "F1 %", "Right place %", "Right cycles %", "Marks taken from it")
    return {
        "agreement": agreement,
        "timing_figure": agreement.pooled.differences and figures.bland_altman_figure(agreement.pooled),
        "scores": ScoreTable("Methods", headings, rows),
    }


def _meanings(recording: Recording) -> dict[str, str]:
    """Return what the study's own labels mean. Without their file, the legend gives their names alone."""
    try:
        return {label.name: label.meaning for label in read_study_labels(recording.path.parent)}
    except FileError:
        return {}


def _excerpt_start_s(subject: Subject, length_s: float) -> int:
    """Return the whole second before the first sound, or an earlier one if the excerpt would not be filled."""
    first_s = min((item.peak_s for item in subject.items if item.label in SOUND_LABELS), default=0.0)
    return max(0, int(min(first_s - 0.1, subject.duration_s - length_s)))


def _wav(recording: Recording, start_s: float, end_s: float, *, laptop: bool) -> bytes:
    track = Track(recording.samples, recording.rate_hz)
    blocks = Rendition(track, start_s, end_s, ListeningOptions(laptop=laptop), SOUND_RATE_HZ).blocks()
    soundfile.write(data := io.BytesIO(), np.concatenate([np.zeros(1), *blocks]), SOUND_RATE_HZ, "PCM_16", format="WAV")
    return data.getvalue()
