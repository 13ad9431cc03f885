"""ELAN's `.eaf` files, and its export as tab-delimited text. Import only."""

import os
import re
from collections import defaultdict
from typing import Any
from urllib.parse import unquote

from phonomark._formats.disk.text import ContentError, shown
from phonomark._formats.labels.collector import LabelCollector
from phonomark._formats.labels.names import label_of
from phonomark._formats.labels.options import LabelledAudio
from phonomark._formats.labels.ownership import names_recording, own_entries, warn_of_other
from phonomark._formats.labels.table import MOST_ROWS, Row, TextTable, is_number, number
from phonomark._formats.labels.tiers import Interval, collect_tiers, distinct_name

_OTHER_XML = {
    "sv": "this is a Sonic Visualiser layer file; there, export the layer as CSV",
    "html": "this is a web page, not a label file",
    "Workbook": "this is an Excel workbook; save the sheet as CSV",
}
_TIME_HEADING = re.compile(r"(Begin Time|End Time|Duration) - (hh:mm:ss\.ms|ss\.msec|msec)", re.IGNORECASE)
_MOST_REFERENCES = 20


def read_eaf(text: str, target: LabelledAudio) -> LabelCollector:
    """Read the aligned annotations, and those that take their times from one."""
    root = _parse_xml(text)
    if root.tag != "ANNOTATION_DOCUMENT":
        raise ContentError(_OTHER_XML.get(root.tag, f"this is XML that starts with {shown(root.tag)}, and not ELAN's"))
    if any(header.get("TIME_UNITS", "milliseconds") != "milliseconds" for header in root.iter("HEADER")):
        raise ContentError("this ELAN file counts in video frames; save it again with a current ELAN")
    origin_ms = _time_origin_ms(root, target)
    slots = {slot.get("TIME_SLOT_ID"): slot.get("TIME_VALUE") for slot in root.iter("TIME_SLOT")}
    by_id = {each.get("ANNOTATION_ID"): each for each in root.iterfind("TIER/ANNOTATION/*")}
    parts = _symbolic_parts(root)
    tiers: dict[str, list[Interval]] = {}
    unaligned = 0
    for tier in root.iterfind("TIER"):
        intervals = tiers[distinct_name(tier.get("TIER_ID", ""), tiers)] = []
        for annotation in tier.iterfind("ANNOTATION/*"):
            aligned = annotation
            for _ in range(_MOST_REFERENCES):
                aligned = aligned if aligned in parts else by_id.get(aligned.get("ANNOTATION_REF", ""), aligned)
            times = [slots.get(aligned.get(end, "")) for end in ("TIME_SLOT_REF1", "TIME_SLOT_REF2")]
            if None in times:
                unaligned += 1
                continue
            start_s, end_s = ((number(time or "", 0) + origin_ms) / 1000 for time in times)
            intervals.append(Interval(" ".join(annotation.findtext("ANNOTATION_VALUE", "").split()), start_s, end_s))
    collector = collect_tiers(tiers, target)
    if unaligned and not collector.has_marks and any(target.label(each.findtext("*", "")) for each in parts):
        raise ContentError(
            "its labels are in a symbolic subdivision, which has no times; align them in a tier of their own"
        )
    if unaligned:
        collector.warnings.append(f"Left out, because ELAN gives them no times: {unaligned} of the annotations.")
    return collector


def _parse_xml(text: str) -> Any:
    """Parse XML that declares no entities, since those can swell without limit or fetch other files."""
    from defusedxml import DefusedXmlException, ElementTree

    if text.count("<") + text.count("=") > 2 * MOST_ROWS:
        raise ContentError(f"it has more than the limit of {2 * MOST_ROWS:,} XML tags and attributes")
    if re.search(r"<!(ENTITY|ATTLIST)", text) or re.search(r"""xmlns[:\w]*\s*=\s*("[^"]{500}|'[^']{500})""", text):
        raise ContentError("this XML defines entities or other shorthand, which no label file needs; it was not read")
    try:
        # The text is decoded already, whatever its declaration says.
        return ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*\?>", "", text))
    except ElementTree.ParseError as error:
        raise ContentError("the XML is damaged or cut short", error.position[0]) from error
    except DefusedXmlException as error:
        raise ContentError("this XML refers to other files, which no label file needs; it was not read") from error


def _symbolic_parts(root: Any) -> set[Any]:
    """Return the annotations that share a parent with others in their tier. They have an order, but no times."""
    children = defaultdict(list)
    for tier in root.iterfind("TIER"):
        for annotation in tier.iterfind("ANNOTATION/REF_ANNOTATION"):
            children[tier, annotation.get("ANNOTATION_REF")].append(annotation)
    return {child for siblings in children.values() if len(siblings) > 1 for child in siblings}


def _time_origin_ms(root: Any, target: LabelledAudio) -> float:
    """Return where in the recording ELAN's time zero lies. It is not 0 where media were synchronised."""
    media = {_media_path(each, target): each for each in root.iterfind("HEADER/MEDIA_DESCRIPTOR")}
    if any(names_recording(name, target) for name in media):
        ours = [media[name] for name in own_entries(media, target)]
    else:
        warn_of_other(filter(None, media), target)
        ours = [each for each in media.values() if each.get("MIME_TYPE", "").startswith("audio")] or [*media.values()]
    origins_ms = {number(each.get("TIME_ORIGIN", "0"), 0) for each in ours}
    if len(origins_ms) > 1:
        raise ContentError(
            f"its media start at different times, and none is {shown(target.path.name)}; link that in ELAN"
        )
    return origins_ms.pop() if ours else 0.0


def _media_path(medium: Any, target: LabelledAudio) -> str:
    """Return where a linked file lies. The way from the ELAN file survives a move to another computer."""
    relative = unquote(medium.get("RELATIVE_MEDIA_URL", "")).removeprefix("file:/")
    return os.path.normpath(target.label_path.parent / relative) if relative else str(medium.get("MEDIA_URL", ""))


def read_tab_text(table: TextTable, target: LabelledAudio) -> LabelCollector | None:
    """Read rows of a tier, a participant, times in up to three spellings, and a text."""
    rows = [row for row in table.rows if len(row.cells) > 2]
    if 2 * sum(_tab_row(row) is not None for row in rows[:50]) <= len(rows[:50]):
        return None
    tiers: defaultdict[str, list[Interval]] = defaultdict(list)
    for row in rows:
        if (found := _tab_row(row)) is None and (tiers or any(map(is_number, row.cells))):
            raise ContentError("expected a tier, a begin time, an end time and an annotation", row.line)
        if found:
            tiers[found[0]].append(found[1])
    return collect_tiers(tiers, target)


def _tab_row(row: Row) -> tuple[str, Interval] | None:
    """Return a row's tier and interval, if it is laid out as ELAN does."""
    cells = row.cells[:16]
    first = next((at for at, cell in enumerate(cells) if is_number(cell)), 0)
    last = next((at for at in range(first, len(cells)) if not is_number(cells[at])), len(cells))
    # Without the participant's column, only a clock time tells this from a table of label, start and end.
    if not 1 <= first <= 3 or not cells[0] or (first == 1 and ":" not in cells[first]):
        return None
    if any(map(label_of, cells[1:first])):
        return None
    for end in (last, last - 1):  # The annotation may be a number too.
        if (times_s := _begin_and_end_s(cells[first:end], row.line)) and (end < len(cells) or first > 1):
            return cells[0], Interval(row.cell(end), *times_s, row.line)
    return None


def _begin_and_end_s(cells: list[str], line: int) -> tuple[float, float] | None:
    """Read begin, end and perhaps duration, each spelled in the same one to three ways."""
    for groups in (3, 2):
        spellings, rest = divmod(len(cells), groups)
        if rest or not 1 <= spellings <= 3:
            continue
        parts = [cells[at : at + spellings] for at in range(0, len(cells), spellings)]
        is_ms = spellings == 1 and all(cell.isdecimal() for cell in cells)
        times_s = [number(part[0], line) / (1000 if is_ms else 1) for part in parts]
        agree = all(
            min(abs(number(cell, line) / scale - time_s) for scale in (1, 1000)) < 0.002
            for part, time_s in zip(parts, times_s, strict=True)
            for cell in part[1:]
        )
        if agree and (groups == 2 or abs(times_s[1] - times_s[0] - times_s[2]) < 0.002) and (groups == 3 or not is_ms):
            return times_s[0], times_s[1]
    return None


def read_tier_columns(table: TextTable, target: LabelledAudio) -> LabelCollector | None:
    """Read the form with a separate column for each tier, or return None if the table has other headings."""
    headed = table.under(lambda row: sum(bool(_TIME_HEADING.fullmatch(cell)) for cell in row.cells) > 1)
    if not headed:
        return None
    header, rows = headed
    times: dict[str, tuple[int, int]] = {}
    tiers: dict[str, list[Interval]] = {}
    columns = {}
    for at, heading in enumerate(header.cells):
        if found := _TIME_HEADING.fullmatch(heading):
            times.setdefault(found[1].lower(), (at, 1000 if found[2].lower() == "msec" else 1))
        elif heading not in ("File", "File Path"):
            columns[at] = tiers[distinct_name(heading, tiers)] = []
    if not {"begin time", "end time"} <= times.keys():
        raise ContentError("this ELAN export needs the columns Begin Time and End Time", header.line)
    for row in rows:
        start_s, end_s = (number(row.cell(at), row.line) / per for at, per in (times["begin time"], times["end time"]))
        for at, intervals in columns.items():
            intervals += [Interval(row.cell(at), start_s, end_s, row.line)] if row.cell(at) else []
    return collect_tiers(tiers, target)
