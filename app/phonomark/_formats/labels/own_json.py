"""Our own JSON: a marks file, or what `phonomark analyze` writes."""

from dataclasses import replace

import msgspec

from phonomark._formats.audio.identity import identity_now
from phonomark._formats.disk.text import ContentError
from phonomark._formats.labels.collector import LabelCollector
from phonomark._formats.labels.export import Export
from phonomark._formats.labels.options import LabelledAudio
from phonomark._formats.marks_file import schema
from phonomark._formats.marks_file.codec import annotation_of, document_of, encode_annotation, identity_of, typed
from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.marks import Mark, Origin
from phonomark._model.marking.rescaling import at_rate_of, how_audio_is_read_now, time_scale


class _Analysis(msgspec.Struct):
    method: str
    audio: schema.Audio
    events: tuple[schema.Mark, ...]


def write(export: Export) -> bytes:
    """Write a marks file that has no rater."""
    return encode_annotation(replace(export.work, rater=""), annotated=export.annotated)


def read(content: object, target: LabelledAudio) -> LabelCollector:
    """Read parsed JSON."""
    collector = LabelCollector(target, is_unit_certain=True)
    kind = content.get("format") if isinstance(content, dict) else None
    if kind == "phonomark-analysis":
        analysis = typed(content, _Analysis, "analysis file")
        origin = Origin("accepted", analysis.method)
        marks = tuple(
            Mark(each.label, each.peak_s, each.start_s, each.end_s, origin=origin) for each in analysis.events
        )
        work = Annotation(identity_of(analysis.audio), "", marks)
    elif kind == schema.FORMAT:
        document = document_of(content)
        collector.work = work = annotation_of(document)
        by_state = {"finished": ((0.0, work.audio.duration_s),), "unusable": ()}.get(work.state)
        collector.annotated = by_state if document.annotated_s is None else document.annotated_s
    elif isinstance(content, dict) and "file_metadata" in content:
        raise ContentError("this is a JAMS file, which Phonomark does not read; export the labels as a table")
    else:
        raise ContentError("this JSON is not Phonomark's or Label Studio's; export the labels as a table")
    if not (audio := identity_now(target.path, work.audio, target.audio)):
        collector.warnings.append("These marks were made on another audio file; check that they fit this one.")
    elif remark := how_audio_is_read_now(work.audio, audio):
        collector.warnings.append(remark)
    if audio and (scale := time_scale(work.audio, audio)) != 1:
        work, spans = at_rate_of(audio, work), collector.annotated
        collector.annotated = spans and tuple((start_s * scale, end_s * scale) for start_s, end_s in spans)
        collector.work = collector.work and work
    for mark in work.marks:
        collector.add_mark(mark)
    return collector
