"""Between an annotation and the bytes of its marks file."""

import json
import re
from collections.abc import Sequence
from dataclasses import astuple
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from phonomark._formats.disk.files import read_bytes
from phonomark._formats.disk.text import ContentError, content_errors, decode, shown
from phonomark._formats.marks_file import schema
from phonomark._model.marking.annotation import Annotation, ConsensusBasis, Place, SeparationRecord, Vote
from phonomark._model.marking.marks import Mark, Origin
from phonomark._model.recording import AudioIdentity
from phonomark._model.review.findings import FINDINGS, Findings
from phonomark_algorithms._core import BUILT_IN_LABELS, LABELS, memoise
from phonomark_algorithms._intervals import Span
from phonomark_algorithms._methods.lihsd import ImfSelection

Json = dict[str, Any]
_T = TypeVar("_T")

_ESCAPES = re.compile(r"\\\\|\\ud[89ab]..\\ud[c-f]..|(?P<half>\\ud[89a-f]..)", re.IGNORECASE)
# NumPy's numbers have `item`, which gives Python's.
_dumps = json.JSONEncoder(ensure_ascii=False, allow_nan=False, default=lambda number: number.item()).encode
_ORIGIN_VERSIONS = {"repeated": 2, "example": 3}
_VERSION_2_FINDINGS = {"murmur", "recording_quality"} | {
    f"{phase}_{aspect}"
    for phase in ("systolic", "diastolic")
    for aspect in ("timing", "shape", "grade", "pitch", "quality")
}


class NewerVersionError(ContentError):
    """The file is from a newer Phonomark, and this one would lose what it does not understand."""


def read_annotation(path: Path | str) -> Annotation:
    """Read a marks file. Raise `FileError` if it is damaged or from a newer Phonomark."""
    with content_errors(path):
        return annotation_of(parse_document(read_bytes(Path(path))))


def encode_annotation(
    annotation: Annotation,
    *,
    audio_path: str = "",
    size_bytes: int | None = None,
    supersedes: Sequence[str] = (),
    edited_at: datetime | None = None,
    annotated: Sequence[Span] | None = None,
) -> bytes:
    """Return JSON with one mark to a line. `audio_path` leads from the marks file to the audio."""
    audio = annotation.audio
    identity = {"sha256": audio.sha256, "rate_hz": audio.rate_hz, "frames": audio.frames, "channel": audio.channel}
    identity |= _given(samples_sha256=audio.samples_sha256 or None)
    fields = (
        {
            "format": schema.FORMAT,
            "version": version_needed(annotation),
            "rater": annotation.rater,
            "audio": _given(path=audio_path or None, size_bytes=size_bytes) | identity,
            "state": annotation.state,
            "site": annotation.site,
            "notes": annotation.notes,
            "blind": annotation.blind,
            "sighted": annotation.sighted,
            "rejected_s": annotation.rejected_s,
            "separation": annotation.separation and _separation_json(annotation.separation),
        }
        | _given(findings=dict(annotation.findings) or None)
        | _given(supersedes=list(supersedes) or None, meant=list(map(astuple, annotation.dismissed_checks)) or None)
        | _given(saw_proposals=annotation.saw_proposals, adjudicators=annotation.adjudicators or None)
        | _given(annotated_s=annotated)
        | _given(active_s=round(annotation.active_s, 1) or None, edited_at=edited_at and edited_at.isoformat())
    )
    head = "".join(f'  "{name}": {_dumps(value)},\n' for name, value in fields.items())
    head += _basis_lines(annotation.basis) if annotation.basis else ""
    return f'{{\n{head}  "marks": [{_mark_lines(annotation.marks)}\n  ]\n}}\n'.encode("utf-8", "replace")


def version_needed(annotation: Annotation) -> int:
    """Return the oldest version of the format that holds all of this work, so that older Phonomarks can read it."""
    names_a_decomposition = annotation.separation is not None and "decomposition" in annotation.separation.settings
    votes = annotation.basis.votes.values() if annotation.basis else ()
    return max(
        2 if names_a_decomposition else 1,
        3 if annotation.basis and annotation.basis.left_out else 1,
        _version_of_marks(annotation.marks),
        _version_of_findings(annotation.findings),
        # 1.0.0 skips the votes, but 1.1.0 reads them and would call what is new in them damage.
        *(3 for vote in votes if 3 in (_version_of_marks(vote.marks), _version_of_findings(vote.findings))),
    )


def _version_of_findings(findings: Findings) -> int:
    return max((2 if name in _VERSION_2_FINDINGS else 3 for name in findings), default=1)


@memoise(kept=8)
def _version_of_marks(marks: tuple[Mark, ...]) -> int:
    labels = [LABELS[label].marks_file_version if label in LABELS else 2 for label in {mark.label for mark in marks}]
    origins = [_ORIGIN_VERSIONS.get(kind, 1) for kind in {mark.origin.kind for mark in marks}]
    return max(2 if any(mark.ectopic for mark in marks) else 1, *labels, *origins) if marks else 1


def parse_json(data: bytes) -> Any:
    """Parse JSON in any Unicode encoding, or raise `ContentError` with the line of the damage."""
    try:
        return msgspec.json.decode(data)
    except (msgspec.DecodeError, ValueError, RecursionError):
        pass  # An editor may have saved it in another encoding; and the slower parser names the line.
    try:
        return json.loads(_ESCAPES.sub(_whole_characters, decode(data, strict=True)))
    except json.JSONDecodeError as error:
        raise ContentError(f"the JSON is damaged or cut short ({error.msg})", error.lineno) from error
    except (ValueError, RecursionError) as error:
        raise ContentError("the JSON is damaged") from error


def parse_document(data: bytes) -> schema.MarksDocument:
    """Parse and check the bytes of a marks file."""
    return document_of(parse_json(data))


def typed(content: object, kind: type[_T], noun: str, *, strict: bool = True) -> _T:
    """Give parsed JSON its types, or raise `ContentError` with the place that does not fit them."""
    try:
        return msgspec.convert(content, kind, strict=strict)
    except msgspec.ValidationError as error:
        raise ContentError(f"the {noun} is damaged: {' '.join(str(error).split())[:200]}") from error


def document_of(content: Any) -> schema.MarksDocument:
    """Check that parsed JSON is a marks file of a known version, and give it its types."""
    if not isinstance(content, dict) or content.get("format") != schema.FORMAT:
        raise ContentError("this is not a Phonomark marks file")
    version = content.get("version")
    if type(version) is not int or version < 1:
        raise ContentError("the marks file has no valid version number")
    if version > schema.VERSION:
        raise NewerVersionError(f"it was saved by a newer Phonomark (format {version}); update Phonomark to open it")
    document = typed(content, schema.MarksDocument, "marks file")
    if version == 1 and (unknown := {mark.label for mark in document.marks}.difference(BUILT_IN_LABELS)):
        raise ContentError(f"the marks file is damaged: version 1 has no label {shown(min(unknown))}")
    for name, answer in document.findings.items():
        # From version 3, any other name is a question of the study's own.
        if answer not in FINDINGS[name].choices if name in FINDINGS else version < 3:
            raise ContentError(f"the marks file is damaged: {shown(answer)} is no answer to the finding {shown(name)}")
    return document


def identity_of(audio: schema.Audio) -> AudioIdentity:
    """Turn the stored description of the audio into the model's."""
    return AudioIdentity(audio.sha256, audio.rate_hz, audio.frames, audio.channel, audio.samples_sha256)


def annotation_of(document: schema.MarksDocument) -> Annotation:
    """Turn the stored types into the model's."""
    return Annotation(
        audio=identity_of(document.audio),
        rater=document.rater,
        marks=tuple(sorted(map(_mark, document.marks), key=lambda mark: mark.peak_s)),
        rejected_s=document.rejected_s,
        state=document.state,
        notes=document.notes,
        site=document.site,
        blind=document.blind,
        sighted=document.sighted,
        separation=_separation(document.separation) if document.separation else None,
        findings=document.findings,
        dismissed_checks=_places(document.meant),
        basis=_basis(document.basis) if document.basis else None,
        saw_proposals=document.saw_proposals,
        adjudicators=document.adjudicators,
        active_s=document.active_s,
    )


def _whole_characters(escape: re.Match[str]) -> str:
    """Replace half of a surrogate pair, which could not be shown or saved again, by the replacement character."""
    return "\\ufffd" if escape["half"] else escape[0]


def _given(**fields: object) -> Json:
    """Return the fields that are not None."""
    return {name: value for name, value in fields.items() if value is not None}


@memoise()
def _mark_lines(marks: tuple[Mark, ...]) -> str:
    return ",".join([f"\n    {_mark_line(mark)}" for mark in marks])


@lru_cache(maxsize=20_000)  # Each edit saves every mark again.
def _mark_line(mark: Mark) -> str:
    origin = _given(kind=mark.origin.kind, source=mark.origin.source or None, raters=mark.origin.raters or None)
    origin |= _given(peak_by_hand=mark.origin.peak_by_hand or None)
    times = _given(start_s=mark.start_s, peak_s=mark.peak_s, end_s=mark.end_s)
    flags = _given(unsure=mark.unsure or None, ectopic=mark.ectopic or None)
    return _dumps({"label": mark.label, **times, **flags, "origin": origin})


def _mark(stored: schema.Mark) -> Mark:
    origin = Origin(stored.origin.kind, stored.origin.source, stored.origin.raters, stored.origin.peak_by_hand)
    start_s = None if stored.start_s is None else min(stored.start_s, stored.peak_s)
    end_s = None if stored.end_s is None else max(stored.end_s, stored.peak_s)
    return Mark(stored.label, stored.peak_s, start_s, end_s, stored.unsure, origin, stored.ectopic)


def _basis_lines(basis: ConsensusBasis) -> str:
    votes = ",".join(
        f'\n    {_dumps(name)}: {{"findings": {_dumps(dict(vote.findings))}, '
        f'"marks": [{", ".join(map(_mark_line, vote.marks))}]}}'
        for name, vote in basis.votes.items()
    )
    answered, to_recheck = (_dumps(list(map(astuple, places))) for places in (basis.answered, basis.to_recheck))
    left_out = f'"left_out": {_dumps(basis.left_out)}, ' if basis.left_out else ""
    return f'  "basis": {{"answered": {answered}, "to_recheck": {to_recheck}, {left_out}"votes": {{{votes}\n  }}}},\n'


def _basis(stored: schema.Basis) -> ConsensusBasis:
    votes = {name: Vote(tuple(map(_mark, vote.marks)), vote.findings) for name, vote in stored.votes.items()}
    return ConsensusBasis(votes, _places(stored.answered), _places(stored.to_recheck), stored.left_out)


def _places(stored: Sequence[schema.Place]) -> tuple[Place, ...]:
    return tuple(Place(*place) for place in stored)


def _separation_json(record: SeparationRecord) -> Json:
    return {
        "fundamental_imfs": record.choices.fundamental,
        "murmur_imfs": record.choices.murmur,
        "fundamental_level": record.choices.fundamental_level,
        "murmur_level": record.choices.murmur_level,
        "preset": record.preset,
        "settings": dict(record.settings),
    }


def _separation(stored: schema.Separation) -> SeparationRecord:
    choices = ImfSelection(stored.fundamental_imfs, stored.murmur_imfs, stored.fundamental_level, stored.murmur_level)
    return SeparationRecord(choices, stored.preset, stored.settings)
