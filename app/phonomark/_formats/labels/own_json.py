"""Our own JSON: a marks file, or what `phonomark analyze` writes."""

from collections.abc import Sequence

import msgspec

from phonomark._formats.disk.text import ContentError
from phonomark._formats.labels.collector import LabelCollector
from phonomark._formats.labels.export import Export
from phonomark._formats.labels.options import LabelledAudio
from phonomark._formats.marks_file import schema
from phonomark._formats.marks_file.codec import annotation_of, document_of, encode_annotation
from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.marks import Mark, Origin
from phonomark._model.recording import AudioIdentity
from phonomark._model.review.findings import Findings


class _Analysis(msgspec.Struct):
    method: str
    audio: schema.Audio
    events: tuple[schema.Mark, ...]


def write(marks: Sequence[Mark], audio: AudioIdentity, findings: Findings | None = None) -> Export:
    """Write a marks file that has no rater."""
    annotation = Annotation(audio, "", tuple(marks), state="begun" if marks else "new", findings=findings or {})
    return Export(encode_annotation(annotation))


def read(content: object, target: LabelledAudio) -> LabelCollector:
    """Read parsed JSON."""
    collector = LabelCollector(target, is_unit_certain=True)
    kind = content.get("format") if isinstance(content, dict) else None
    if kind == "phonomark-analysis":
        sha256, marks = _proposals(content)
    elif kind == schema.FORMAT:
        annotation = annotation_of(document_of(content))
        sha256, marks, collector.findings = annotation.audio.sha256, annotation.marks, annotation.findings
    elif isinstance(content, dict) and "file_metadata" in content:
        raise ContentError("this is a JAMS file, which Phonomark does not read; export the labels as a table")
    else:
        raise ContentError("this JSON is not Phonomark's or Label Studio's; export the labels as a table")
    for mark in marks:
        collector.add_mark(mark)
    if sha256 != target.audio.sha256:
        collector.warnings.append("These marks were made on another audio file; check that they fit this one.")
    return collector


def _proposals(content: object) -> tuple[str, Sequence[Mark]]:
    """Return the audio's hash and the events of an analysis, as marks accepted from its method."""
    try:
        analysis = msgspec.convert(content, _Analysis)
    except msgspec.ValidationError as error:
        raise ContentError(f"the analysis file is damaged: {' '.join(str(error).split())[:200]}") from error
    origin = Origin("accepted", analysis.method)
    marks = [Mark(event.label, event.peak_s, event.start_s, event.end_s, origin=origin) for event in analysis.events]
    return analysis.audio.sha256, marks
