"""WebVTT and SRT, as Audacity exports its labels. Import only."""

import html
import re
from collections import defaultdict

from phonomark._formats.disk.text import ContentError, shown
from phonomark._formats.labels.collector import LabelCollector
from phonomark._formats.labels.options import LabelledAudio
from phonomark._formats.labels.table import number
from phonomark._formats.labels.tiers import Interval, collect_tiers
from phonomark_algorithms._core import Label

_TIMING = re.compile(r"\s*(\d+:[\d:.,]+)\s*-->\s*(\d+:[\d:.,]+)(\s.*)?")
_LONGEST_S = 0.4
"""A sound or murmur that is written as lasting a second and up to this much has lost that second from its start."""
_VOICE = re.compile(r"<v[^\s>]{0,99} ([^>]{1,99})>")


def is_subtitles(text: str) -> bool:
    """Tell WebVTT by its first word, and SRT by a line of timings near its start."""
    return text.lstrip().startswith("WEBVTT") or any(map(_TIMING.fullmatch, text[:500].split("\n")))


def read(text: str, target: LabelledAudio) -> LabelCollector:
    """Read each cue as a mark. WebVTT's voices count as raters."""
    lines = [line.strip() for line in text.split("\n")]
    voices: defaultdict[str, list[Interval]] = defaultdict(list)
    carried, before_s = [], 0.0
    timings = [at for at, line in enumerate(lines) if "-->" in line]
    for at, following in zip(timings, [*timings[1:], len(lines)], strict=False):
        if not (timing := _TIMING.fullmatch(lines[at])):
            raise ContentError(f"{shown(lines[at])} is not a start and an end, as in 00:01.250 --> 00:01.350", at + 1)
        # The text is the first paragraph, unless that is the next cue's number.
        below = lines[at + 1 : following - (following < len(lines) and lines[following - 1].isdecimal())]
        cue = " ".join("\n".join(below).strip().partition("\n\n")[0].split())
        voice = _VOICE.match(cue)
        words = html.unescape(re.sub(r"<[^<>]{0,200}>", "", cue))
        written = number(timing[1], at + 1), number(timing[2], at + 1)
        start_s, end_s = _carried(*written, before_s, target.label(words))
        carried += [at + 1] if (start_s, end_s) != written else []
        before_s = start_s
        voices[voice[1] if voice else "no voice"].append(Interval(words, start_s, end_s, at + 1))
    collector = collect_tiers(voices, target, are_raters=True)
    if carried:
        collector.warnings.append(
            f"1 s was added to times that Audacity seems to have cut: {len(carried)}, first on line {carried[0]}."
        )
    return collector


def _carried(start_s: float, end_s: float, before_s: float, label: Label | None) -> tuple[float, float]:
    """Undo Audacity's rounding, which does not carry: it writes 2.9997 s as 00:00:02,000.

    Such a time shows by the order of the cues, by an end before its start, or by a sound that lasts over a second.
    """
    is_early = start_s % 1 == 0 and start_s < before_s <= start_s + 1
    if is_early and end_s == start_s:
        return start_s + 1, end_s + 1
    if end_s % 1 == 0 and end_s < start_s <= end_s + 1:
        return start_s, end_s + 1
    is_too_long = start_s % 1 == 0 and end_s <= start_s + 1 + _LONGEST_S and label not in (None, "unusable")
    return (start_s + 1 if (is_early or is_too_long) and start_s + 1 < end_s else start_s), end_s
