"""WFDB annotation files, in the MIT format: 16-bit words of a 6-bit code and a 10-bit time step or value."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass

from phonomark._formats.channels.wfdb_header import header_beside
from phonomark._formats.disk.text import NOT_TEXT, ContentError
from phonomark._formats.labels.collector import LabelCollector
from phonomark._formats.labels.export import Export, in_lanes
from phonomark._formats.labels.options import LabelledAudio
from phonomark._formats.labels.table import MOST_ROWS
from phonomark._formats.labels.tiers import chosen_tiers
from phonomark_algorithms._core import LABELS

_NOTE, _ONSET, _OFFSET, _SKIP, _NUM, _SUB, _CHANNEL, _AUX = 22, 39, 40, 59, 60, 61, 62, 63
_CODES = {label: facts.wfdb_code for label, facts in LABELS.items() if facts.wfdb_code}
_OTHER, _OTHER_DEFINITION = 48, "48 oth other"
"""There are too few codes for all labels, so the rest share one, and differ in their notes."""
_ECTOPIC_SUBTYPE = 1
_LONGEST_STEP = 1023
_MOST_LANES = 128
_END = b"\0\0"


@dataclass
class _Annotation:
    """One annotation, with the fields that we use."""

    sample: int
    code: int
    num: int = 0
    channel: int = 0
    note: str = ""
    subtype: int = 0


@dataclass
class _Wave:
    """A peak with its onset and offset, in samples."""

    text: str
    tier: str
    ectopic: bool = False
    start: int | None = None
    peak: int | None = None
    end: int | None = None


def write(export: Export) -> bytes:
    """Write `(`, the peak and `)` for each mark. Marks that overlap differ in `num`, which keeps their edges apart."""
    marks, audio = export.work.marks, export.work.audio
    # A symbol has three characters at most; the note carries the whole label.
    definitions = [f"{code} {label[:3]} {label}" for label, code in _CODES.items()]
    definitions += [_OTHER_DEFINITION] if any(mark.label not in _CODES for mark in marks) else []
    notes = [f"## time resolution: {audio.rate_hz:.12g}", "## annotation type definitions", *definitions]
    annotations = [_Annotation(0, _NOTE, note=note) for note in (*notes, "## end of definitions")]
    for num, lane in enumerate(in_lanes(marks)):
        for mark in lane:
            peak = mark.peak_s, _CODES.get(mark.label, _OTHER), mark.label, _ECTOPIC_SUBTYPE * mark.ectopic
            for time_s, code, note, subtype in ((mark.start_s, _ONSET, "", 0), peak, (mark.end_s, _OFFSET, "", 0)):
                if time_s is not None:
                    sample = min(round(time_s * audio.rate_hz), audio.frames - 1)
                    annotations.append(_Annotation(sample, code, num % _MOST_LANES, 0, note, subtype))
    annotations.sort(key=lambda annotation: annotation.sample)
    return b"".join(_encode(annotations))


def _encode(annotations: list[_Annotation]) -> Iterator[bytes]:
    sample = num = 0
    for annotation in annotations:
        step = annotation.sample - sample
        if step > _LONGEST_STEP:
            yield _word(_SKIP, 0) + struct.pack("<2H", step >> 16, step & 0xFFFF)
        yield _word(annotation.code, step if step <= _LONGEST_STEP else 0)
        if annotation.subtype:
            yield _word(_SUB, annotation.subtype)
        if annotation.num != num:
            yield _word(_NUM, annotation.num)
        if note := annotation.note.encode():
            yield _word(_AUX, len(note)) + note + bytes(len(note) % 2)
        sample, num = annotation.sample, annotation.num
    yield _END


def _word(code: int, value: int) -> bytes:
    return struct.pack("<H", code << 10 | value)


def is_annotation_file(data: bytes) -> bool:
    """Tell the format by its last word, since it has no signature. Text ends so only in UTF-32."""
    return len(data) % 2 == 0 and data.endswith(_END) and not data.startswith((b"\xff\xfe\0\0", *NOT_TEXT))


def read(data: bytes, target: LabelledAudio) -> LabelCollector:
    """Read the annotations. Without a time resolution of their own, they count in the frames of the record's header."""
    header = header_beside(target.label_path) or header_beside(target.path)
    rate_hz, symbols, annotations = (header and header.rate_hz) or target.audio.rate_hz, {}, []
    for annotation in _decode(data):
        opening = annotation.sample == 0 and annotation.code == _NOTE
        if opening and (stated := re.fullmatch(r"## time resolution: ([1-9]\d{0,9}(\.\d*)?)", annotation.note)):
            rate_hz = float(stated[1])
        elif opening and (defined := re.match(r"(?:## )?(\d\d?) (\S+)", annotation.note)):
            symbols[int(defined[1])] = defined[2]
        elif annotation.code and not (opening and annotation.note.startswith("##")):
            annotations.append(annotation)
    if symbols.get(_OTHER) == "oth" and symbols.get(_CODES["S1"]) == "S1":
        target = target.with_file_labels(each.note for each in annotations if each.code == _OTHER)
    rate_hz, waves = target.options.rate_hz or rate_hz, _waves(annotations, symbols, target)
    labels: dict[str, list[str]] = {}
    for wave in waves:
        labels.setdefault(wave.tier, []).extend(filter(None, [target.label(wave.text)]))
    chosen, warnings = chosen_tiers(labels, target)
    collector = LabelCollector(target, is_unit_certain=True, warnings=warnings)
    for wave in (wave for wave in waves if wave.tier in chosen):
        times = (None if sample is None else sample / rate_hz for sample in (wave.start, wave.peak, wave.end))
        collector.add(None, wave.text, *times, ectopic=wave.ectopic)
    return collector


def _decode(data: bytes) -> list[_Annotation]:
    annotations: list[_Annotation] = []
    last, sample, position = _Annotation(0, 0), 0, 0
    try:
        while word := struct.unpack_from("<H", data, position)[0]:
            code, value, position = word >> 10, word & _LONGEST_STEP, position + 2
            if code == _SKIP:
                high, low = struct.unpack_from("<hH", data, position)
                sample, position = sample + (high << 16 | low), position + 4
            elif code == _AUX:
                last.note = _note_text(data[position : position + value])
                position += value + value % 2
            elif code == _NUM:
                last.num = value
            elif code == _CHANNEL:
                last.channel = value
            elif code == _SUB:
                last.subtype = value
            elif len(annotations) > MOST_ROWS:
                raise ContentError(f"it has more than the limit of {MOST_ROWS:,} annotations")
            else:
                sample += value
                annotations.append(last := _Annotation(sample, code, last.num, last.channel))
    except struct.error as error:
        raise ContentError("this is not a label file, or it is a WFDB annotation file that is cut short") from error
    if data[position:].strip(b"\0"):
        raise ContentError("this is not a label file, or it is a damaged WFDB annotation file")
    return annotations


def _note_text(data: bytes) -> str:
    try:
        return data.decode().strip("\0 ")
    except UnicodeDecodeError:
        return data.decode("latin-1").strip("\0 ")


def _waves(annotations: list[_Annotation], symbols: dict[int, str], target: LabelledAudio) -> list[_Wave]:
    """Join each peak with the onset before it and the offset after it."""
    edges = {item.num for item in annotations if item.code in (_ONSET, _OFFSET)}
    # Other writers use `num` on edges alone, for the kind of wave.
    by_num = edges <= {item.num for item in annotations if item.code not in (_ONSET, _OFFSET)}
    waves: list[_Wave] = []
    unfinished: dict[tuple[int, int], _Wave] = {}
    for item in annotations:
        lane = item.channel, item.num if by_num else 0
        wave = unfinished.pop(lane, None)
        if not wave or item.code == _ONSET or (item.code != _OFFSET and wave.peak is not None):
            waves.append(wave := _Wave("", f"channel {item.channel}"))
        if item.code == _OFFSET:
            wave.text, wave.end = wave.text or item.note, item.sample
            continue
        if item.code == _ONSET:
            wave.text, wave.start = item.note, item.sample
        else:
            names = [name for name in (item.note, symbols.get(item.code), wave.text) if name]
            wave.text = next(filter(target.known_label, names), names[0] if names else f"code {item.code}")
            wave.peak = item.sample
            wave.ectopic = item.subtype == _ECTOPIC_SUBTYPE and symbols.get(item.code) in ("S1", "S2")
        unfinished[lane] = wave
    return waves
