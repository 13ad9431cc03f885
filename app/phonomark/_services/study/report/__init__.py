"""One self-contained HTML page about a recording or a study. It holds no script and asks for nothing from outside."""

import base64
from datetime import date
from pathlib import Path

import jinja2

from phonomark._formats.disk.atomic import write_atomically
from phonomark._formats.disk.files import make_folder, plain_errors
from phonomark._model.errors import FileError
from phonomark._model.review.findings import describe_findings, finding_title
from phonomark._services.analysis.analyzer import Analyzer
from phonomark._services.analysis.segmenters import AnyMethods, as_segmenters
from phonomark._services.evaluation.tables import cell_text
from phonomark._services.study.agreement_tables import agreement_tables, recordings_table
from phonomark._services.study.privacy import Anonymiser, kept_rater_codes
from phonomark._services.study.reader import StudyPaths, read_study
from phonomark._services.study.report import drawing
from phonomark._services.study.report.pages import recording_page, study_page
from phonomark._services.study.report.subject import ReportRequest
from phonomark._services.study.study_agreement import usable_index
from phonomark._services.study.tables import INTERVALS
from phonomark._services.system.faults import log_path
from phonomark._services.system.version import version
from phonomark_algorithms import Control
from phonomark_algorithms._core import LABELS, MAIN_LABELS, UNATTENDED
from phonomark_algorithms._methods import Preset
from phonomark_resources import ROOT

__all__ = ["write_report"]


def write_report(
    path: StudyPaths,
    out: Path,
    *,
    rater: str | None = None,
    marks_folder: Path | None = None,
    analyzer: Analyzer | None = None,
    methods: AnyMethods = ("neural",),
    preset: Preset = "robust",
    control: Control = UNATTENDED,
    codes: bool = False,
) -> tuple[FileError, ...]:
    """Write the page about a recording, a folder or chosen recordings, and return the problems that it lists.

    Shown are the marks of `rater`, else the final answer, other work, the labels beside the recording, or the first
    method's results. With `codes`, raters appear as in a release, and their notes are left out.
    """
    study = read_study(path, marks_folder)
    study.check_raters([rater] if rater else None)
    _check_target(out)
    index = usable_index(study)[0]
    anonymiser = Anonymiser(kept_rater_codes(study), index) if codes else None
    request = ReportRequest(rater, as_segmenters(methods, preset), preset, analyzer or Analyzer(), index, anonymiser)
    if isinstance(path, Path) and not path.is_dir():
        template, (values, problems) = "recording.html", recording_page(study.recording(path), request, control)
    else:
        template, (values, problems) = "study.html", study_page(study, request, control)
    title = path.resolve().name if isinstance(path, Path) else "Chosen recordings"
    problems = list({str(each): each for each in problems}.values())
    html = _templates().get_template(template).render(values, title=title, problems=problems, request=request)
    write_atomically(out, html.encode("utf-8", "backslashreplace"))
    return tuple(problems)


def _check_target(out: Path) -> None:
    """Refuse a name that is no web page's before the work starts, so that no recording or labels are overwritten."""
    with plain_errors(out):
        if out.suffix.lower() not in (".html", ".htm") and (out.is_file() or out.suffix):
            raise FileError(out, "a report is a web page; give it a name that ends in .html")
        if out.is_dir():
            raise FileError(out, "this is a folder; name the page itself, such as report.html")
    make_folder(out.parent)


def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(ROOT / "report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(
        figure=_figure,
        duration=_duration,
        cause=_cause,
        cell=cell_text,
        agreement_tables=agreement_tables,
        recordings_table=recordings_table,
        data_uri=lambda data, kind: f"data:{kind};base64,{base64.b64encode(data).decode()}",
        finding_title=finding_title,
        label_class=drawing.label_class,
        in_words=describe_findings,
    )
    templates.globals.update(
        version=version(),
        today=date.today().isoformat(),
        LABELS=LABELS,
        MAIN_LABELS=MAIN_LABELS,
        INTERVALS=INTERVALS,
    )
    return templates


def _cause(problem: FileError) -> str:
    """Return a problem's cause without the folders of this computer, since the page gets sent on."""
    return problem.cause.replace(str(log_path()), log_path().name)


def _figure(value: float | None, decimals: int = 0) -> str:
    return "–" if value is None else f"{value:z,.{decimals}f}".replace("-", "−")


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.1f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
