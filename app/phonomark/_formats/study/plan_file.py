"""`phonomark-plan.json`: a study's plan, in its folder."""

import json
import os
from pathlib import Path

import msgspec
from msgspec.structs import replace

from phonomark._formats.disk.atomic import write_atomically
from phonomark._formats.disk.files import read_bytes, until_changed
from phonomark._formats.disk.text import ContentError
from phonomark._formats.marks_file import check_rater_name
from phonomark._formats.marks_file.codec import parse_json
from phonomark._model.errors import FileError, PhonomarkError
from phonomark._model.marking.annotation import CONSENSUS
from phonomark._model.raters.names import RaterName, first_reader
from phonomark._model.raters.plan import Plan
from phonomark._model.review.findings import FINDINGS

PLAN_NAME = "phonomark-plan.json"
_FORMAT, _VERSION = "phonomark-plan", 1


def nearest_file(folder: Path, *names: str) -> Path | None:
    """Return the first of these files in a folder or the nearest one above it, since a study may have subfolders."""
    folder = Path(os.path.normpath(folder.absolute()))
    paths = (each / name for each in (folder, *folder.parents) for name in names)
    return next(filter(os.path.isfile, paths), None)


def read_plan(folder: Path) -> Plan | None:
    """Return the plan in this very folder, if it has one. Raise `FileError` if its file cannot be used."""
    return _read(folder / PLAN_NAME) if os.path.lexists(folder / PLAN_NAME) else None


def write_plan(folder: Path, plan: Plan) -> Path:
    """Write the plan with one assignment to a line, and return the file."""
    fields = {"format": _FORMAT, "version": _VERSION, **msgspec.to_builtins(checked_plan(plan))}
    lines = ",".join(f"\n    {_dumps(each)}" for each in fields.pop("assignments"))
    head = "".join(f'  "{name}": {_dumps(value)},\n' for name, value in fields.items())
    text = f'{{\n{head}  "assignments": [{lines}\n  ]\n}}\n'
    write_atomically(folder / PLAN_NAME, text.encode("utf-8", "backslashreplace"))
    return folder / PLAN_NAME


def checked_plan(plan: Plan) -> Plan:
    """Return the plan with tidied names, or raise `PhonomarkError` to say what cannot be."""
    plan = replace(
        plan, raters=tuple(map(check_rater_name, plan.raters)), trainees=tuple(map(check_rater_name, plan.trainees))
    )
    readers = plan.readers
    for name in readers:
        if name == CONSENSUS or first_reader(name) != name:
            raise PhonomarkError(f"The name “{name}” has a meaning of its own, so no rater can have it.")
        if readers.count(name) > 1:
            raise PhonomarkError(f"“{name}” is listed twice.")
    for assigned in {each.rater for each in plan.assignments}:
        check_rater_name(assigned)
    titles = [RaterName(each.title) for each in plan.questions]
    for question in plan.questions:
        if not question.title or titles.count(RaterName(question.title)) > 1:
            raise PhonomarkError(f"Each question needs a title of its own, unlike “{question.title}”.")
        if len(set(question.choices)) != len(question.choices) or len(question.choices) < 2 or "" in question.choices:
            raise PhonomarkError(
                f"The question “{question.title}” needs two or more answers, as in Valve = native, other."
            )
    known = [*FINDINGS, *plan.question_fields]
    if unknown := [name for name in plan.required if name not in known]:
        raise PhonomarkError(f"No finding is called “{unknown[0]}”; choose from {', '.join(known)}.")
    return plan


@until_changed
def _read(path: Path) -> Plan:
    data = read_bytes(path)
    try:
        content = parse_json(data)
        if not isinstance(content, dict) or content.pop("format", None) != _FORMAT:
            raise ContentError("this is not a Phonomark plan")
        if content.pop("version", None) != _VERSION:
            raise ContentError("it is of another version; update Phonomark to open it")
        return checked_plan(msgspec.convert(content, Plan))
    except (ContentError, PhonomarkError, msgspec.ValidationError) as error:
        raise FileError(path, f"the plan cannot be used: {str(error).rstrip('.')}") from error


def _dumps(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
