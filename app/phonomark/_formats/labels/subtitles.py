"""WebVTT and SRT, as Audacity exports its labels. Import only."""

import html
import re
from collections import defaultdict

from phonomark._formats.disk.text import ContentError, shown
from phonomark._formats.labels.collector import LabelCollector
from phonomark._formats.labels.options import LabelledAudio
from phonomark._formats.labels.table import number
from phonomark._formats.labels.tiers import Interval, collect_tiers

_TIMING = re.compile(r"\s*(\d+:[\d:.,]+)\s*-->\s*(\d+:[\d:.,]+)(\s.*)?")
_VOICE = re.compile(r"<v[^\s>]{0,99} ([^>]{1,99})>")


def is_subtitles(text: str) -> bool:
    """Tell WebVTT by its first word, and SRT by a line of timings near its start."""
    return text.lstrip().startswith("WEBVTT") or any(map(_TIMING.fullmatch, text[:500].split("\n")))


def read(text: str, target: LabelledAudio) -> LabelCollector:
    """Read each cue as a mark. WebVTT's voices count as raters."""
    lines = [line.strip() for line in text.split("\n")]
    voices: defaultdict[str, list[Interval]] = defaultdict(list)
    timings = [at for at, line in enumerate(lines) if "-->" in line]
    for at, following in zip(timings, [*timings[1:], len(lines)], strict=False):
        if not (timing := _TIMING.fullmatch(lines[at])):
            raise ContentError(f"{shown(lines[at])} is not a start and an end, as in 00:01.250 --> 00:01.350", at + 1)
        # The text is the first paragraph, unless that is the next cue's number.
        below = lines[at + 1 : following - (following < len(lines) and lines[following - 1].isdecimal())]
        cue = " ".join("\n".join(below).strip().partition("\n\n")[0].split())
        voice = _VOICE.match(cue)
        words = html.unescape(re.sub(r"<[^<>]{0,200}>", "", cue))
        start_s, end_s = number(timing[1], at + 1), number(timing[2], at + 1)
        voices[voice[1] if voice else "no voice"].append(Interval(words, start_s, end_s, at + 1))
    return collect_tiers(voices, target, are_raters=True)
