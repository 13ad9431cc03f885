"""Findings that are suggested from a rater's own murmur marks. They count only once the rater confirms them."""

from collections.abc import Sequence

from phonomark._model.marking.marks import Mark
from phonomark._model.recording import Recording
from phonomark._model.review.findings import Findings
from phonomark_algorithms import Track
from phonomark_algorithms._intervals import describe_murmurs

_ADJECTIVES = {"systole": "systolic", "diastole": "diastolic"}


def suggest_findings(recording: Recording, marks: Sequence[Mark]) -> Findings:
    """Return the findings that the marked murmurs suggest. The lack of a mark suggests nothing."""
    suggested = {"murmur": "present"} if any(mark.label == "murmur" for mark in marks) else {}
    for phase, murmur in describe_murmurs(Track(recording.samples, recording.rate_hz), marks).items():
        adjective = _ADJECTIVES[phase]
        timing = f"holo{adjective}" if murmur.timing == "holo" else f"{murmur.timing}-{adjective}"
        answers = {"timing": timing, "shape": murmur.shape, "pitch": murmur.pitch}
        suggested |= {f"{adjective}_{name}": answer.capitalize() for name, answer in answers.items() if answer}
    return suggested


def open_suggestions(suggested: Findings, findings: Findings) -> Findings:
    """Return the suggestions for findings that have no answer yet; none once the murmur is called absent."""
    if findings.get("murmur") == "absent":
        return {}
    return {name: answer for name, answer in suggested.items() if name not in findings}
