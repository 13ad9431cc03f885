"""Between an annotation and the bytes of its marks file."""

import json
import re
from collections.abc import Sequence
from dataclasses import astuple
from functools import lru_cache
from pathlib import Path
from typing import Any

import msgspec

from phonomark._formats.disk.files import read_bytes
from phonomark._formats.disk.text import ContentError, decode, shown
from phonomark._formats.marks_file import schema
from phonomark._model.errors import FileError
from phonomark._model.marking.annotation import Annotation, ConsensusBasis, Place, SeparationRecord, Vote
from phonomark._model.marking.marks import Mark, Origin
from phonomark._model.recording import AudioIdentity
from phonomark_algorithms._core import BUILT_IN_LABELS, LABELS, memoise
from phonomark_algorithms._methods.lihsd import ImfSelection

Json = dict[str, Any]

_ESCAPES = re.compile(r"\\\\|\\ud[89ab]..\\ud[c-f]..|(?P<half>\\ud[89a-f]..)", re.IGNORECASE)
# NumPy's numbers have `item`, which gives Python's.
_dumps = json.JSONEncoder(ensure_ascii=False, allow_nan=False, default=lambda number: number.item()).encode
_VERSION_1_LABELS = {label for label, facts in LABELS.items() if facts.marks_file_version == 1}


class NewerVersionError(ContentError):
    """The file is from a newer Phonomark, and this one would lose what it does not understand."""


def read_annotation(path: Path | str) -> Annotation:
    """Read a marks file. Raise `FileError` if it is damaged or from a newer Phonomark."""
    try:
        return annotation_of(parse_document(read_bytes(Path(path))))
    except ContentError as error:
        raise FileError(path, str(error)) from error


def encode_annotation(
    annotation: Annotation, *, audio_path: str = "", size_bytes: int | None = None, supersedes: Sequence[str] = ()
) -> bytes:
    """Return JSON with one mark to a line. `audio_path` leads from the marks file to the audio."""
    audio = annotation.audio
    identity = {"sha256": audio.sha256, "rate_hz": audio.rate_hz, "frames": audio.frames, "channel": audio.channel}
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
        | _version_2_fields(annotation)
        | _given(supersedes=list(supersedes) or None, meant=list(map(astuple, annotation.dismissed_checks)) or None)
    )
    head = "".join(f'  "{name}": {_dumps(value)},\n' for name, value in fields.items())
    head += _basis_lines(annotation.basis) if annotation.basis else ""
    return f'{{\n{head}  "marks": [{_mark_lines(annotation.marks)}\n  ]\n}}\n'.encode("utf-8", "replace")


def version_needed(annotation: Annotation) -> int:
    """Return the oldest version of the format that holds all of this work, so that older Phonomarks can read it."""
    names_a_decomposition = annotation.separation is not None and "decomposition" in annotation.separation.settings
    return 2 if _version_2_fields(annotation) or _any_version_2_mark(annotation.marks) or names_a_decomposition else 1


def _version_2_fields(annotation: Annotation) -> Json:
    """Return those of the fields new in version 2 that hold anything."""
    fields = {"findings": dict(annotation.findings)}
    return {name: value for name, value in fields.items() if value}


@memoise()
def _any_version_2_mark(marks: tuple[Mark, ...]) -> bool:
    return any(mark.label not in _VERSION_1_LABELS or mark.ectopic or mark.origin.kind == "repeated" for mark in marks)


def parse_json(data: bytes) -> Any:
    """Parse JSON in any Unicode encoding, or raise `ContentError` with the line of the damage."""
    try:
        return msgspec.json.decode(data)
    except (ValueError, RecursionError):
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


def document_of(content: Any) -> schema.MarksDocument:
    """Check that parsed JSON is a marks file of a known version, and give it its types."""
    if not isinstance(content, dict) or content.get("format") != schema.FORMAT:
        raise ContentError("this is not a Phonomark marks file")
    version = content.get("version")
    if type(version) is not int or version < 1:
        raise ContentError("the marks file has no valid version number")
    if version > schema.VERSION:
        raise NewerVersionError(f"it was saved by a newer Phonomark (format {version}); update Phonomark to open it")
    try:
        document = msgspec.convert(content, schema.MarksDocument)
    except msgspec.ValidationError as error:
        raise ContentError(f"the marks file is damaged: {' '.join(str(error).split())[:200]}") from error
    if version == 1 and (unknown := {mark.label for mark in document.marks}.difference(BUILT_IN_LABELS)):
        raise ContentError(f"the marks file is damaged: version 1 has no label {shown(min(unknown))}")
    return document


def annotation_of(document: schema.MarksDocument) -> Annotation:
    """Turn the stored types into the model's."""
    audio = document.audio
    return Annotation(
        audio=AudioIdentity(audio.sha256, audio.rate_hz, audio.frames, audio.channel),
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
    return f'  "basis": {{"answered": {answered}, "to_recheck": {to_recheck}, "votes": {{{votes}\n  }}}},\n'


def _basis(stored: schema.Basis) -> ConsensusBasis:
    votes = {name: Vote(tuple(map(_mark, vote.marks)), vote.findings) for name, vote in stored.votes.items()}
    return ConsensusBasis(votes, _places(stored.answered), _places(stored.to_recheck))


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
