"""Findings that are suggested from a rater's own marks, and the site. They count only once the rater confirms them."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from phonomark._model.marking.marks import Mark
from phonomark._model.review.findings import MURMUR_DETAILS, Findings
from phonomark._model.review.sites import site_named
from phonomark_algorithms import Track
from phonomark_algorithms._intervals import BeatTable, describe_murmurs

_ADJECTIVES = {"systole": "systolic", "diastole": "diastolic"}
_FEWEST_CYCLES = 6
_JUMP = np.log(1.2)
"""Breathing seldom changes a cycle by a fifth from one beat to the next."""
_IRREGULAR_SHARE = 0.3
_EARLY, _PAUSE = 0.8, 1.1
"""A beat is ectopic if it comes this early, against the usual cycle, and a pause this long follows."""
_DISEASE_AFTER_A_SITE = re.compile(
    r"[^\W_]+[\W_]*(valve[\W_]*)?(sten|regurg|insuff|incomp|prolap|scler|atres|disease|replace|hypert|block)"
)


def suggest_findings(clear: Track, marks: Sequence[Mark]) -> Findings:
    """Return the findings that the marked murmurs and beats suggest. The lack of a mark suggests nothing.

    The sound must be in its clear form: as recorded, a rumble would make every murmur low.
    """
    suggested = {"murmur": "present"} if any(mark.label == "murmur" for mark in marks) else {}
    for phase, murmur in describe_murmurs(clear, marks).items():
        adjective = _ADJECTIVES[phase]
        timing = f"holo{adjective}" if murmur.timing == "holo" else f"{murmur.timing}-{adjective}"
        answers = {"timing": timing, "shape": murmur.shape, "pitch": murmur.pitch}
        suggested |= {f"{adjective}_{name}": answer.capitalize() for name, answer in answers.items() if answer}
    if rhythm := _rhythm(marks):
        suggested["rhythm"] = rhythm
    return suggested


def suggest_site(texts: Iterable[str]) -> str:
    """Return the one site that a file's name or header names, as in `14241_AV`. "Aortic stenosis" names none."""
    text = _DISEASE_AFTER_A_SITE.sub(" ", " ".join(texts).casefold())
    sites = {site_named(word) for word in re.findall(r"[^\W\d_]{2,}", text)} - {""}
    return sites.pop() if len(sites) == 1 else ""


def open_suggestions(suggested: Findings, findings: Findings) -> Findings:
    """Return the suggestions for findings that have no answer yet; none on a murmur that is called absent."""
    settled = {*findings, *(MURMUR_DETAILS if findings.get("murmur") == "absent" else ())}
    return {name: answer for name, answer in suggested.items() if name not in settled}


def _rhythm(marks: Sequence[Mark]) -> str:
    """Judge the rhythm by how each cycle compares with the next. Too few beats give an empty string."""
    beats = BeatTable(marks)
    cycles_s = np.where(beats.is_whole, beats.cycles_s, np.nan)
    if beats.is_whole.sum() < _FEWEST_CYCLES:
        return ""

    def share_of_jumps(apart: int) -> float:
        changes = np.abs(np.log(cycles_s[apart:] / cycles_s[:-apart]))
        return float(np.sum(changes > _JUMP) / max(np.sum(~np.isnan(changes)), 1))

    if share_of_jumps(1) >= _IRREGULAR_SHARE:
        # In bigeminy and trigeminy the pattern repeats, and in atrial fibrillation it never does.
        return "irregular" if min(map(share_of_jumps, (2, 3))) >= _IRREGULAR_SHARE / 2 else "ectopic beats"
    relative = beats.cycles_s / beats.usual_cycles_s
    has_ectopic = any(mark.ectopic for mark in marks) or np.any((relative[:-1] < _EARLY) & (relative[1:] > _PAUSE))
    return "ectopic beats" if has_ectopic else "regular"
