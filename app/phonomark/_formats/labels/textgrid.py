"""Praat TextGrid, long and short."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from phonomark._formats.disk.text import ContentError, shown
from phonomark._formats.labels.collector import LabelCollector
from phonomark._formats.labels.export import Export, in_lanes, seconds
from phonomark._formats.labels.options import LabelledAudio
from phonomark._formats.labels.table import number
from phonomark._formats.labels.tiers import chosen_tiers, distinct_name, texts_in_tier
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.vocabulary import labels_in
from phonomark_algorithms._core import SOUND_LABELS, extent_s

# Praat reads only strings, flags and numbers that stand alone. The rest is decoration, so both forms read alike.
_TOKEN = re.compile(r'"(?P<text>(?:[^"]|"")*+)"|![^\n]*|\[[^\]\n]{0,20}\]|(?P<word>[^\s"=\[]+)|(?P<open>")')
_BARE_PEAKS = "peaks without edges"
"""Bare peaks have a tier of their own, or one that touches an interval would be read as that interval's peak."""
_ECTOPIC = "ectopic beats"
_TIER_NAMES = {**dict.fromkeys(SOUND_LABELS, "sounds"), "murmur": "murmurs", "unusable": "unusable"}
"""Every other label has a tier of its own name."""
_Tier = tuple[str, str, list[tuple[float | str, ...]]]


class _Item(NamedTuple):
    """An interval or a point."""

    start_s: float
    end_s: float
    text: str
    line: int
    is_point: bool


def is_textgrid(text: str) -> bool:
    """Tell a Praat text file by its first line."""
    return "ooTextFile" in text[:500]


def read(text: str, target: LabelledAudio) -> LabelCollector:
    """Read the chosen tiers, or all that do not rival each other."""
    tiers = _read_tiers(_Tokens(text))
    ectopic = {(item.start_s, item.text) for item in tiers.pop(_ECTOPIC, [])}
    if _is_our_layout(tiers):
        bare = (item.text for name in tiers if name.startswith(_BARE_PEAKS) for item in tiers[name])
        spans = (item.text for name in tiers for item in tiers[name] if item.text == name)
        target = target.with_file_labels([*bare, *spans])
    for name, items in tiers.items():
        texts = texts_in_tier(name, [item.text for item in items], target)
        tiers[name] = [item._replace(text=text) for item, text in zip(items, texts, strict=True)]
    chosen, warnings = set(tiers), list[str]()
    if target.options.tiers or not _is_our_layout(tiers):
        kinds = {
            name: [(item.is_point, label) for item in items if (label := target.label(item.text))]
            for name, items in tiers.items()
        }
        chosen, warnings = chosen_tiers(kinds, target)
    collector = LabelCollector(target, is_unit_certain=True, warnings=warnings)
    free: defaultdict[str | None, list[_Item]] = defaultdict(list)
    for point, name in sorted((item, tier) for tier in chosen for item in tiers[tier] if item.is_point):
        free[None if name.startswith(_BARE_PEAKS) else target.label(point.text)].append(point)
    # An interval and a point inside it with the same label are one mark. The earliest end chooses first.
    intervals = (item for name in tiers if name in chosen for item in tiers[name] if not item.is_point)
    for interval in sorted(intervals, key=lambda item: (item.end_s, -item.start_s)):
        candidates = free[label] if (label := target.label(interval.text)) else []
        index = bisect_left(candidates, (interval.start_s,))
        inside = index < len(candidates) and candidates[index].start_s <= interval.end_s
        peak_s = candidates.pop(index).start_s if inside else None
        is_ectopic = (peak_s, interval.text) in ectopic
        collector.add(interval.line, interval.text, interval.start_s, peak_s, interval.end_s, ectopic=is_ectopic)
    for point in (point for left in free.values() for point in left):
        collector.add(point.line, point.text, peak=point.start_s, ectopic=(point.start_s, point.text) in ectopic)
    return collector


def _is_our_layout(tiers: dict[str, list[_Item]]) -> bool:
    """Tell whether the tiers are those that `write` makes, in which a numbered tier only takes the overlaps."""
    names = {name: re.sub(r" \d+$", "", name) for name in tiers}
    return bool({"peaks", _BARE_PEAKS} & tiers.keys()) and all(
        base in (*_TIER_NAMES.values(), "peaks", _BARE_PEAKS) or {item.text for item in tiers[name]} in ({base}, {name})
        for name, base in names.items()
    )


class _Tokens:
    """Reads a TextGrid's strings, flags and numbers one by one, and keeps count of the line."""

    def __init__(self, text: str) -> None:
        self.line = 1
        self._tokens = self._scan(text)

    def text(self) -> str:
        return self._next("text")

    def number(self) -> float:
        return number(self._next("number"), self.line)

    def count(self) -> int:
        value = self.number()
        if value < 0 or value % 1:
            raise ContentError(f"{value:g} is not a count", self.line)
        return int(value)

    def flag(self) -> str:
        return self._next("flag")

    def check_end(self) -> None:
        if next(self._tokens, None):
            raise ContentError("the TextGrid goes on after its last tier; one of its sizes is too small", self.line)

    def _next(self, wanted: str) -> str:
        kind, value = next(self._tokens, ("", ""))
        if kind != wanted:
            raise ContentError(f"expected a {wanted}, not {shown(value)}" if kind else "it is cut short", self.line)
        return value

    def _scan(self, text: str) -> Iterator[tuple[str, str]]:
        position = 0
        for token in _TOKEN.finditer(text):
            self.line += text.count("\n", position, token.start())
            position = token.start()
            if token["open"]:
                raise ContentError("a quotation mark is opened and not closed", self.line)
            if token["text"] is not None:
                yield "text", token["text"].replace('""', '"').strip()
            elif token["word"] and re.match(r"[-+.\d<]", token["word"]):
                yield "flag" if token["word"][0] == "<" else "number", token["word"]


def _read_tiers(tokens: _Tokens) -> dict[str, list[_Item]]:
    """Return each tier's points, or its intervals that have a text."""
    tokens.text()
    if (kind := tokens.text()) != "TextGrid":
        raise ContentError(f"this Praat file is a {shown(kind)}, not a TextGrid", tokens.line)
    tokens.number(), tokens.number()
    tiers: dict[str, list[_Item]] = {}
    for _ in range(tokens.count() if tokens.flag() == "<exists>" else 0):
        if (kind := tokens.text()) not in ("IntervalTier", "TextTier"):
            raise ContentError(f"{shown(kind)} is not a kind of tier", tokens.line)
        items = tiers[distinct_name(tokens.text(), tiers)] = []
        tokens.number(), tokens.number()
        for _ in range(tokens.count()):
            start_s = tokens.number()
            end_s = tokens.number() if kind == "IntervalTier" else start_s
            item = _Item(start_s, end_s, tokens.text(), tokens.line, kind == "TextTier")
            if item.text or item.is_point:
                items.append(item)
    tokens.check_end()
    return tiers


def write(export: Export) -> bytes:
    """Write the long form: interval tiers for the edges, and point tiers for peaks and ectopic flags."""
    marks, end_s = export.work.marks, round(export.work.audio.duration_s, 6)
    bare = [mark for mark in marks if len(set(extent_s(mark))) == 1]
    spans = [mark for mark in marks if len(set(extent_s(mark))) == 2]
    tiers = [*_interval_tiers(spans, end_s), *_point_tiers("peaks", spans), *_point_tiers(_BARE_PEAKS, bare)]
    tiers += _point_tiers(_ECTOPIC, list({mark.peak_s: mark for mark in marks if mark.ectopic}.values()))
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", *_fields(0, xmin=0.0, xmax=end_s)]
    lines += ["tiers? <exists>", f"size = {len(tiers)}", "item []:"]
    for index, (kind, name, items) in enumerate(tiers, 1):
        noun, keys = ("points", ("number", "mark")) if kind == "TextTier" else ("intervals", ("xmin", "xmax", "text"))
        lines += [f"    item [{index}]:", *_fields(2, **{"class": kind}, name=name, xmin=0.0, xmax=end_s)]
        lines.append(f"        {noun}: size = {len(items)}")
        for place, item in enumerate(items, 1):
            lines += [f"        {noun} [{place}]:", *_fields(3, **dict(zip(keys, item, strict=True)))]
    return "".join(f"{line}\n" for line in lines).encode()


def _fields(depth: int, **values: float | str) -> Iterator[str]:
    for key, value in values.items():
        written = '"' + value.replace('"', '""') + '"' if isinstance(value, str) else seconds(value)
        yield f"{'    ' * depth}{key} = {written} "


def _interval_tiers(marks: Sequence[Mark], end_s: float) -> Iterator[_Tier]:
    """Yield the interval tiers. Intervals in a tier must touch and may not overlap, so overlaps get further tiers."""
    for name in dict.fromkeys(["sounds", *(_TIER_NAMES.get(label, label) for label in labels_in(marks))]):
        lanes = in_lanes([mark for mark in marks if _TIER_NAMES.get(mark.label, mark.label) == name])
        for index, lane in enumerate(lanes or ([[]] if name == "sounds" else [])):
            intervals: list[tuple[float, float, str]] = []
            for mark in lane:
                intervals.append((intervals[-1][1] if intervals else 0.0, extent_s(mark)[0], ""))
                intervals.append((*extent_s(mark), mark.label))
            intervals.append((intervals[-1][1] if intervals else 0.0, end_s, ""))
            yield "IntervalTier", _numbered(name, index), [item for item in intervals if item[1] > item[0]]


def _point_tiers(name: str, marks: Sequence[Mark]) -> Iterator[_Tier]:
    """Yield point tiers for the marks' peaks: more than one where peaks coincide, which a tier does not allow."""
    lanes: defaultdict[int, list[tuple[float | str, ...]]] = defaultdict(list)
    taken: defaultdict[float, int] = defaultdict(int)
    for mark in marks:
        lanes[taken[mark.peak_s]].append((mark.peak_s, mark.label))
        taken[mark.peak_s] += 1
    for index, lane in lanes.items():
        yield "TextTier", _numbered(name, index), lane


def _numbered(name: str, index: int) -> str:
    return f"{name} {index + 1}" if index else name
