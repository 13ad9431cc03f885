"""Label Studio's JSON, JSON-MIN and CSV exports of regions in audio or in a time series. Import only."""

import re
from collections.abc import Iterator
from typing import Annotated, Any

import msgspec

from phonomark._formats.audio import AUDIO_SUFFIXES
from phonomark._formats.channels.signal_names import squeezed
from phonomark._formats.disk.text import ContentError
from phonomark._formats.labels.collector import LabelCollector
from phonomark._formats.labels.options import LabelledAudio
from phonomark._formats.labels.ownership import is_file_name, names_recording, own_entries
from phonomark._formats.labels.table import TextTable
from phonomark._formats.labels.tiers import Interval, collect_tiers, distinct_name
from phonomark._formats.marks_file.codec import parse_json, typed

_NOUN = "Label Studio export"
_ID = re.compile(r"[0-9]{1,9}")
_Seconds = Annotated[float, msgspec.Meta(ge=-1e12, le=1e12)]


class _Region(msgspec.Struct):
    start: _Seconds
    end: _Seconds
    labels: list[str] = []
    timeserieslabels: list[str] = []


class _Result(msgspec.Struct):
    value: dict[str, Any] = {}


class _Annotation(msgspec.Struct):
    result: list[_Result] = []
    completed_by: Any = None
    was_cancelled: bool = False


def is_label_studio(content: object) -> bool:
    """Tell a list of tasks, or one task, by its keys."""
    task = content[0] if isinstance(content, list) and content else content
    if not isinstance(task, dict):
        return False
    return "annotation_id" in task or ("data" in task and bool({"annotations", "predictions"} & task.keys()))


def read(content: object, target: LabelledAudio) -> LabelCollector:
    """Read this recording's task. Each of its annotations is one rater's."""
    tasks = typed(content if isinstance(content, list) else [content], list[dict[str, Any]], _NOUN)
    names = [_audio_name(task, target) for task in tasks]
    wanted = own_entries(names, target) or {""}
    raters: dict[str, list[Interval]] = {}
    is_series = False
    for task in (task for task, name in zip(tasks, names, strict=True) if name in wanted):
        for rater, regions in _annotations(task):
            is_series = is_series or any(each.timeserieslabels for each in regions)
            raters[distinct_name(rater, raters)] = [
                Interval(text, each.start, each.end)
                for each in regions
                for text in each.labels or each.timeserieslabels or [""]
            ]
    if not raters:
        raise ContentError("this Label Studio task has no submitted annotation; predictions are not read")
    collector = collect_tiers(raters, target, are_raters=True)
    if not any(raters.values()):
        collector.warnings.append("The task's annotations hold no labelled region.")
    if is_series:
        collector.unit, collector.is_unit_certain = None, False
        collector.warnings.append("The regions lie on a time series, whose time column was taken to start at 0.")
    return collector


def read_table(table: TextTable, target: LabelledAudio) -> LabelCollector | None:
    """Read the CSV or TSV export, which is JSON-MIN with a row for each annotation. None for another table."""
    headed = table.under(lambda row: {"annotationid", "annotator"} <= set(map(squeezed, row.cells)))
    if not headed:
        return None
    headings = list(enumerate(re.sub(r"\W+", "_", cell.casefold()) for cell in headed[0].cells))
    has_regions = any(cell.startswith("[{") for row in headed[1] for cell in row.cells)
    if not has_regions and "lead_time" not in dict(headings).values():
        return None

    def value(cell: str, line: int) -> object:
        try:
            return parse_json(cell.encode()) if cell.startswith("[{") else int(cell) if _ID.fullmatch(cell) else cell
        except ContentError as error:
            raise ContentError("the list of regions is damaged or cut short", line) from error

    return read([{name: value(row.cell(at), row.line) for at, name in headings} for row in headed[1]], target)


def _audio_name(task: dict[str, Any], target: LabelledAudio) -> str:
    """Return the address of a task's recording. A task may show other files beside it."""
    data = task["data"] if isinstance(task.get("data"), dict) else task
    files = [value for value in data.values() if isinstance(value, str) and is_file_name(value)]
    files = [each for each in files if is_file_name(each, AUDIO_SUFFIXES)] or files
    return next((each for each in files if names_recording(each, target)), files[0] if files else "")


def _annotations(task: dict[str, Any]) -> Iterator[tuple[str, list[_Region]]]:
    """Yield each annotation's rater and regions. A region's choices and notes repeat its times, and are passed over."""
    if "annotation_id" in task:
        values = [item for value in task.values() if isinstance(value, list) for item in value]
        yield _rater(task.get("annotator")), _regions(values)
    for annotation in typed(task.get("annotations", []), list[_Annotation], _NOUN):
        if not annotation.was_cancelled:
            yield _rater(annotation.completed_by), _regions([result.value for result in annotation.result])


def _regions(values: list[Any]) -> list[_Region]:
    wanted = [value for value in values if isinstance(value, dict) and "start" in value]
    wanted = [value for value in wanted if {"labels", "timeserieslabels"} & value.keys()]
    if any(re.search(r"\d[-:/]\d", str(value["start"])) for value in wanted):
        raise ContentError("its regions are given as dates; use a time column in seconds for the series")
    if any("text" in value for value in wanted):
        raise ContentError("these Label Studio labels are on text, not on audio")
    return typed(wanted, list[_Region], _NOUN, strict=False)


def _rater(user: object) -> str:
    user = user.get("email") or user.get("id") if isinstance(user, dict) else user
    return (
        " ".join(user.split())
        if isinstance(user, str)
        else f"annotator {user if isinstance(user, int) else ''}".strip()
    )
