"""Label Studio's JSON and JSON-MIN exports of audio regions. Import only."""

import re
from collections.abc import Iterator
from typing import Annotated, Any
from urllib.parse import unquote

import msgspec

from phonomark._formats.audio import RECORDING_SUFFIXES
from phonomark._formats.disk.text import ContentError, shown
from phonomark._formats.labels.collector import LabelCollector
from phonomark._formats.labels.names import entries_for
from phonomark._formats.labels.options import LabelledAudio
from phonomark._formats.labels.tiers import Interval, collect_tiers, distinct_name
from phonomark._formats.marks_file.codec import typed

_NOUN = "Label Studio export"
_Seconds = Annotated[float, msgspec.Meta(ge=-1e12, le=1e12)]


class _Region(msgspec.Struct):
    start: _Seconds
    end: _Seconds
    labels: list[str] = []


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
    names = [_audio_name(task) for task in tasks]
    wanted = entries_for(target.name, names) if len(set(names)) > 1 else set(names)
    raters: dict[str, list[Interval]] = {}
    for task in (task for task, name in zip(tasks, names, strict=True) if name in wanted):
        for rater, regions in _annotations(task):
            intervals = [Interval(text, each.start, each.end) for each in regions for text in each.labels or [""]]
            raters[distinct_name(rater, raters)] = intervals
    if not raters:
        raise ContentError("this Label Studio task has no submitted annotation; predictions are not read")
    collector = collect_tiers(raters, target, are_raters=True)
    if len(set(names)) == 1 and names[0] and names[0].rpartition(".")[0] != target.name.rpartition(".")[0]:
        collector.warnings.append(f"These labels were made on {shown(names[0])}; check that they fit this recording.")
    return collector


def _audio_name(task: dict[str, Any]) -> str:
    """Return the name of a task's audio, without the eight digits that Label Studio puts before an upload."""
    data = task["data"] if isinstance(task.get("data"), dict) else task
    for address in (value for value in data.values() if isinstance(value, str)):
        parts = [part for part in re.split(r"[/\\?&=]", unquote(address[:2000])) if "." in part]
        for name in (part for part in parts if f".{part.rpartition('.')[2].lower()}" in RECORDING_SUFFIXES):
            return re.sub(r"^[0-9a-f]{8}-", "", name)
    return ""


def _annotations(task: dict[str, Any]) -> Iterator[tuple[str, list[_Region]]]:
    """Yield each annotation's rater and regions. A region's choices and notes repeat its times, and are passed over."""
    if "annotation_id" in task:
        values = [item for value in task.values() if isinstance(value, list) for item in value]
        yield _rater(task.get("annotator")), _regions(values)
    for annotation in typed(task.get("annotations", []), list[_Annotation], _NOUN):
        if not annotation.was_cancelled:
            yield _rater(annotation.completed_by), _regions([result.value for result in annotation.result])


def _regions(values: list[Any]) -> list[_Region]:
    wanted = [value for value in values if isinstance(value, dict) and {"start", "labels"} <= value.keys()]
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
