"""What a rater concludes about a recording. Murmurs are described as in the CirCor data set (Oliveira et al. 2021)."""

from collections.abc import Mapping
from dataclasses import dataclass

Findings = Mapping[str, str]
"""For each finding that the rater has answered, one of its choices. A suggestion is never among them."""


@dataclass(frozen=True)
class FindingField:
    """One question about a recording, with the answers that it allows."""

    title: str
    choices: tuple[str, ...]


_SHAPES = ("Plateau", "Crescendo", "Decrescendo", "Diamond")
_PITCHES = ("Low", "Medium", "High")
_QUALITIES = ("Blowing", "Harsh", "Musical")
_LOUDNESSES = ("normal", "loud", "soft", "absent")

FINDINGS: dict[str, FindingField] = {
    "murmur": FindingField("Murmur", ("present", "absent", "unknown")),
    "systolic_timing": FindingField(
        "Systolic timing", ("Early-systolic", "Mid-systolic", "Late-systolic", "Holosystolic")
    ),
    "systolic_shape": FindingField("Systolic shape", _SHAPES),
    "systolic_grade": FindingField("Systolic grade", ("I/VI", "II/VI", "III/VI", "IV/VI", "V/VI", "VI/VI")),
    "systolic_pitch": FindingField("Systolic pitch", _PITCHES),
    "systolic_quality": FindingField("Systolic quality", _QUALITIES),
    "diastolic_timing": FindingField(
        "Diastolic timing", ("Early-diastolic", "Mid-diastolic", "Late-diastolic", "Holodiastolic")
    ),
    "diastolic_shape": FindingField("Diastolic shape", _SHAPES),
    "diastolic_grade": FindingField("Diastolic grade", ("I/IV", "II/IV", "III/IV", "IV/IV")),
    "diastolic_pitch": FindingField("Diastolic pitch", _PITCHES),
    "diastolic_quality": FindingField("Diastolic quality", (*_QUALITIES, "Rumbling")),
    "rhythm": FindingField("Rhythm", ("regular", "ectopic beats", "irregular")),
    "s1_loudness": FindingField("Loudness of S1", _LOUDNESSES),
    "s2_loudness": FindingField("Loudness of S2", _LOUDNESSES),
    "s2_split": FindingField("Split of S2", ("none", "physiological", "wide", "fixed", "paradoxical")),
    "recording_quality": FindingField("Recording quality", ("good", "fair", "poor")),
}
MURMUR_DETAILS = tuple(name for name in FINDINGS if name.startswith(("systolic_", "diastolic_")))
OWN_PREFIX = "own:"
"""Stands before the title of a study's own question, to make its name. Any text can answer one."""


def finding_title(name: str) -> str:
    return FINDINGS[name].title if name in FINDINGS else name.removeprefix(OWN_PREFIX)


def _in_order(*several: Mapping[str, object]) -> list[str]:
    """Return every built-in finding's name, and then the other names among these."""
    return [*FINDINGS, *sorted(set().union(*several) - FINDINGS.keys())]


def with_answers(findings: Findings, answers: Mapping[str, str | None]) -> Findings:
    """Return the findings with these answers set, or cleared where an answer is None.

    They never contradict each other: describing a murmur makes it present unless it is unknown, and calling it absent
    or clearing it clears its description.
    """
    changed = {**findings, **answers}
    describes = any(answers.get(name) for name in MURMUR_DETAILS)
    if answers.get("murmur") == "absent" or not (changed.get("murmur") or describes):
        changed |= dict.fromkeys(MURMUR_DETAILS)
    elif describes and changed.get("murmur") != "unknown":
        changed["murmur"] = "present"
    check_findings({name: answer for name, answer in answers.items() if answer})
    return {name: answer for name in _in_order(changed) if (answer := changed.get(name))}


def check_findings(findings: Findings) -> None:
    """Raise `ValueError` if a finding or its answer is neither in `FINDINGS` nor a study's own."""
    for name, answer in findings.items():
        if not (answer in FINDINGS[name].choices if name in FINDINGS else name.startswith(OWN_PREFIX)):
            raise ValueError(f"{answer!r} is no answer to the finding {name!r}")


@dataclass(frozen=True)
class MergedFindings:
    """Several raters' findings on one recording, split into what they agree on and what needs a decision."""

    agreed: Findings
    disputed: Mapping[str, Mapping[str, str | None]]
    """For each finding that is not agreed, every rater's answer; None for a rater who gave none."""

    def open_in(self, consensus: Findings) -> list[str]:
        """Return the disputed findings that the consensus has yet to answer. An absent murmur needs no description."""
        needless = MURMUR_DETAILS if consensus.get("murmur") == "absent" else ()
        return [name for name in self.disputed if name not in consensus and name not in needless]


def merge_findings(raters: Mapping[str, Findings]) -> MergedFindings:
    """Merge the raters' findings. One is agreed if all who answered it say the same, since each is optional.

    A murmur's description is never agreed while raters differ on whether there is a murmur.
    """
    agreed: dict[str, str] = {}
    disputed: dict[str, Mapping[str, str | None]] = {}
    for name in _in_order(*raters.values()):
        answers = {rater: findings.get(name) for rater, findings in raters.items()}
        given = {answer for answer in answers.values() if answer}
        is_in_doubt = name in MURMUR_DETAILS and ("murmur" in disputed or agreed.get("murmur") == "absent")
        if len(given) > 1 or (given and is_in_doubt):
            disputed[name] = answers
        elif given:
            agreed[name] = given.pop()
    return MergedFindings(agreed, disputed)


def describe_findings(findings: Findings) -> str:
    """Put findings into one line, such as "murmur present; holosystolic, plateau, grade II/VI, low pitch"."""
    parts = [f"murmur {findings['murmur']}"] if "murmur" in findings else []
    forms = {"timing": "{}", "shape": "{}", "grade": "grade {}", "pitch": "{} pitch", "quality": "{}"}
    for phase in ("systolic", "diastolic"):
        answers = {aspect: findings[name] for aspect in forms if (name := f"{phase}_{aspect}") in findings}
        words = [forms[aspect].format(text if aspect == "grade" else text.lower()) for aspect, text in answers.items()]
        if words:
            parts.append(", ".join(words if "timing" in answers else [phase, *words]))
    if rhythm := findings.get("rhythm"):
        parts.append(rhythm if rhythm == "ectopic beats" else f"{rhythm} rhythm")
    forms = {
        "s1_loudness": "S1 {}",
        "s2_loudness": "S2 {}",
        "s2_split": "split {}",
        "recording_quality": "{} recording",
    }
    parts += [form.format(findings[name]) for name, form in forms.items() if name in findings]
    parts += [f"{finding_title(name)}: {answer}" for name, answer in findings.items() if name not in FINDINGS]
    return "; ".join(parts)
