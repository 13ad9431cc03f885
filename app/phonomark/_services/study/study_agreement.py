"""How a study's raters agree, as figures and as the tables that the command line, the window and the report show."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass

from phonomark._model.errors import FileError
from phonomark._model.raters.agreement import KAPPA_UNIT, POINTS, QUESTION_TITLES, Agreement, BlandAltman, agreement
from phonomark._services.evaluation.tables import Cell, ScoreTable
from phonomark._services.study.final import Reading
from phonomark._services.study.reader import Study
from phonomark_algorithms import Control
from phonomark_algorithms._core import UNATTENDED
from phonomark_algorithms._scoring import TOLERANCE_S

_WORST_SHOWN = 10


@dataclass(frozen=True)
class StudyAgreement:
    """Agreement in each recording that two or more have rated, by the recording's name."""

    by_recording: Mapping[str, Agreement]
    problems: tuple[FileError, ...] = ()

    @property
    def pooled(self) -> Agreement:
        return Agreement.pooled(self.by_recording.values())

    def figures(self) -> dict[str, object]:
        """Return every figure as `agree --json` prints it."""
        return {
            **_figures(self.pooled),
            "kappa_unit": KAPPA_UNIT,
            "tolerance_ms": 1000 * TOLERANCE_S,
            "pairs": [_figures(Agreement((pair,))) for pair in self.pooled.pairs],
            "recordings": [{"recording": name, **_figures(each)} for name, each in self.by_recording.items()],
        }

    def tables(self) -> list[ScoreTable]:
        """Return the pooled tables, and the recordings on which raters agree least."""
        ranked = sorted(self.by_recording.items(), key=lambda each: (each[1].f1 is None, each[1].f1))
        worst = _scores(f"Least agreement of {len(ranked)} recordings", dict(ranked[:_WORST_SHOWN]))
        return agreement_tables(self.pooled) + [worst] * (len(ranked) > 1)


def agreement_of(readings: Iterable[Reading]) -> Agreement:
    """Compare the raters of one recording in the time that each has covered. A consensus is no rater."""
    raters = [each for each in readings if each.role != "consensus"]
    golds = {str(each.rater): each.gold for each in raters if each.gold.annotated}
    return agreement(
        {rater: gold.marks for rater, gold in golds.items()},
        {rater: gold.annotated for rater, gold in golds.items()},
        findings={str(each.rater): each.work.findings for each in raters},
    )


def study_agreement(
    study: Study, raters: Collection[str] | None = None, control: Control = UNATTENDED
) -> StudyAgreement:
    """Compare all raters, or the chosen ones, in every recording."""
    by_recording, problems = {}, []
    for recording in (each for each in study.each(control) if len(each.files) > 1):
        problems += recording.problems
        if (result := agreement_of(recording.chosen(raters))).pairs:
            by_recording[recording.name] = result
    return StudyAgreement(by_recording, tuple(problems))


def agreement_tables(result: Agreement) -> list[ScoreTable]:
    """Return those of the tables of sounds, timing, further labels and findings that have any rows."""
    named = {f"{pair.first} and {pair.second}": Agreement((pair,)) for pair in result.pairs}
    notes = [f"Sounds match if their peaks lie within {1000 * TOLERANCE_S:g} ms. Kappa counts {KAPPA_UNIT}."]
    if result.left_out:
        notes.append(
            f"Left out, because a rater had not covered that time or found it unusable: {result.left_out} sounds."
        )
    if result.murmur_overlap is not None:
        notes.append(f"The murmurs overlap by {result.murmur_overlap:.1f}%.")
    timings: list[tuple[Cell, ...]] = [
        (f"{pair.second} less {pair.first}", point, timing.count, timing.bias_ms, *(timing.limits_ms or (None, None)))
        for pair in result.pairs
        for point in POINTS
        if (timing := Agreement((pair,)).bland_altman(point))
    ]
    answers = [
        (QUESTION_TITLES[name], each.count, each.agreed, _kappa(each.kappa)) for name, each in result.answers.items()
    ]
    tables = [
        _scores("Raters", named | ({"all pairs": result} if len(named) > 1 else {}), *notes),
        ScoreTable("Timing", ("Timing", "At", "Sounds", "Bias ms", "Lower limit ms", "Upper limit ms"), timings, 2),
        ScoreTable("Further labels", ("Further label", "F1 %"), list(result.further_f1.items())),
        ScoreTable("Findings", ("Finding", "Both answered", "Same answer", "Kappa"), answers),
    ]
    return [table for table in tables if table.rows]


def _figures(result: Agreement) -> dict[str, object]:
    return {
        "raters": result.raters,
        "f1": result.f1,
        "kappa": result.kappa,
        "matched": result.matched,
        "renamed": result.renamed,
        "unmatched": result.unmatched,
        "left_out": result.left_out,
        "f1_by_label": result.f1_by_label,
        "murmur_overlap": result.murmur_overlap,
        "findings": {name: asdict(answers) for name, answers in result.answers.items()},
        "timing": {point: _timing_figures(result.bland_altman(point)) for point in POINTS},
    }


def _timing_figures(timing: BlandAltman | None) -> dict[str, object] | None:
    if timing is None:
        return None
    limits_ms = timing.limits_ms and [round(limit_ms, 3) for limit_ms in timing.limits_ms]
    return {"count": timing.count, "bias_ms": round(timing.bias_ms, 3), "limits_ms": limits_ms}


def _scores(heading: str, named: Mapping[str, Agreement], *notes: str) -> ScoreTable:
    rows = [
        (name, each.f1, _kappa(each.kappa), each.matched, each.renamed, each.unmatched) for name, each in named.items()
    ]
    return ScoreTable(heading, (heading, "F1 %", "Kappa", "Matched", "Renamed", "Unmatched"), rows, notes=notes)


def _kappa(kappa: float | None) -> str | None:
    return None if kappa is None else f"{kappa:.3f}"
