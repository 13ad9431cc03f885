"""A study's agreement as the tables that the command line, the window, the report and a release show, and as JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from itertools import product

from phonomark._model.raters.agreement import KAPPA_UNIT, POINTS, SAME_PROPOSAL, Agreement, BlandAltman, question_title
from phonomark._model.raters.kappa import ECTOPIC
from phonomark._services.evaluation.differences import Estimate
from phonomark._services.evaluation.tables import Cell, ScoreTable, cell_text
from phonomark._services.study.study_agreement import PooledAgreement, StudyAgreement
from phonomark_algorithms._scoring import TOLERANCE_S

_HEADINGS = ("F1 %", "Kappa", "Same proposal %", "Recordings", "Matched", "Renamed", "Unmatched")
_REPEATED = (
    "Both repeated is the share of the matched sounds that Phonomark placed or fitted for both raters, from a beat "
    "that each had marked. There too, the program largely agrees with itself."
)
_AID_NAMES = {"unaided": "both unaided", "mixed": "one unaided", "aided": "both aided"}


def agreement_tables(study: StudyAgreement, groups: Sequence[str] = ()) -> list[ScoreTable]:
    """Return the tables that have any rows. `groups` are columns of the index."""
    pairs = study.by_pair | ({"all pairs": study.overall} if len(study.by_pair) > 1 else {})
    tables = [
        _table("Between raters", "Raters", pairs, *_notes(study)),
        _aid_table(study),
        *(_table(f"By {column}", column, study.by_group(column)) for column in groups),
        _table("Second readings", "Against themselves", study.with_themselves),
        _table("Trainees", "Against the final answers", study.trainees),
        _findings_table(study.overall),
        ScoreTable("Further labels", ("Further label", "F1 %"), list(study.pooled.further_f1.items())),
        _timing_table(study.pooled),
    ]
    return [table for table in tables if table.rows]


def recordings_table(study: StudyAgreement, most: int | None = None) -> ScoreTable:
    """List the recordings, those with the least agreement first."""
    ranked = sorted(study.by_recording.items(), key=lambda each: (each[1].f1 is None, each[1].f1))
    rows = [
        (
            name,
            each.f1,
            Estimate(each.kappa, decimals=3),
            each.same_proposal,
            each.matched,
            each.renamed,
            each.unmatched,
        )
        for name, each in ranked[:most]
    ]
    heading = f"Least agreement of {len(ranked):,} recordings" if most else "Recording"
    return ScoreTable("Recordings", (heading, *(each for each in _HEADINGS if each != "Recordings")), rows)


def agreement_figures(study: StudyAgreement, groups: Sequence[str] = ()) -> dict[str, object]:
    """Return every figure as `agree --json` prints it."""
    difference = {
        name: dict(zip(("value", "low", "high"), each[:3], strict=True))
        for name, each in study.aided_less_unaided.items()
    }
    return {
        **_pooled_figures(study.overall),
        "kappa_unit": KAPPA_UNIT,
        "tolerance_ms": 1000 * TOLERANCE_S,
        "pairs": list(map(_pooled_figures, study.by_pair.values())),
        **{aid: _pooled_figures(study.by_aid[aid]) if aid in study.by_aid else None for aid in _AID_NAMES},
        "aided_less_unaided": difference or None,
        "self": {name: _pooled_figures(each) for name, each in study.with_themselves.items()},
        "trainees": {name: _pooled_figures(each) for name, each in study.trainees.items()},
        "groups": [
            {"column": column, "value": value, **_pooled_figures(each)}
            for column in groups
            for value, each in study.by_group(column).items()
        ],
        "recordings": [{"recording": name, **_figures(each)} for name, each in study.by_recording.items()],
    }


def _table(title: str, heading: str, named: Mapping[str, PooledAgreement], *notes: str) -> ScoreTable:
    has_repeats = any(each.total.figure("both_repeated") for each in named.values())
    rows: list[tuple[Cell, ...]] = [
        (
            name,
            each.estimate("f1"),
            each.estimate("kappa"),
            total.same_proposal,
            *[total.figure("both_repeated")] * has_repeats,
            total.recordings,
            total.matched,
            total.renamed,
            total.unmatched,
        )
        for name, each in named.items()
        for total in [each.total]
    ]
    headings = (heading, *_HEADINGS[:3], *["Both repeated %"] * has_repeats, *_HEADINGS[3:])
    return ScoreTable(title, headings, rows, notes=[*notes, *[_REPEATED] * has_repeats])


def _notes(study: StudyAgreement) -> list[str]:
    total, people = study.pooled, len(study.overall.people)
    notes = [
        f"Sounds match if their peaks lie within {1000 * TOLERANCE_S:g} ms. Kappa counts {KAPPA_UNIT}.",
        f"Same proposal is {SAME_PROPOSAL}: there, the method agrees with itself.",
    ]
    if len(total.raters) > 2:
        notes.append(f"Krippendorff's alpha over all raters is {cell_text(study.overall.estimate('alpha'))}.")
    if total.murmur_overlap is not None:
        same = total.figure("murmur_same_proposal") or 0.0
        notes.append(f"The murmurs overlap by {total.murmur_overlap:.1f}%, of which {same:.1f}% is the same proposal.")
    if total.left_out:
        notes.append(
            f"Left out, because a rater had not covered that time or found it unusable: {total.left_out:,} sounds."
        )
    if people > 1:
        unknown = " A recording whose person is not known counts as one." * any(
            not each.person for each in study.recordings
        )
        notes.append(f"In brackets: 95% intervals from resampling {people:,} people.{unknown}")
    return [*notes, *study.warnings]


def _aid_table(study: StudyAgreement) -> ScoreTable:
    """Return a table that is empty if no reading was unaided."""
    named = {name: study.by_aid[aid] for aid, name in _AID_NAMES.items() if aid in study.by_aid}
    table = _table("With and without proposals", "Readings", named if set(study.by_aid) != {"aided"} else {})
    if not (difference := study.aided_less_unaided):
        return table
    row = ("aided less unaided", difference["f1"], difference["kappa"], *[None] * (len(table.headings) - 3))
    note = "An unaided rater saw no method's proposals. The difference measures how far the proposals led the raters."
    return replace(table, rows=[*table.rows, row], notes=[note, *table.notes])


def _findings_table(pooled: PooledAgreement) -> ScoreTable:
    answers, figures = pooled.total.answers, {"Kappa": "kappa"}
    if any(pooled.total.figure(f"{name} weighted_kappa") is not None for name in answers):
        figures["Weighted kappa"] = "weighted_kappa"
    if len(pooled.total.raters) > 2:
        figures["Alpha"] = "alpha"
    rows: list[tuple[Cell, ...]] = [
        (question_title(name), each.count, each.agreed, *(pooled.estimate(f"{name} {key}") for key in figures.values()))
        for name, each in answers.items()
    ]
    notes = ["A recording counts where two or more raters answered. Kappa needs several that differ."]
    notes += ["For ectopic beats, the counts are of beats."] * (ECTOPIC in answers)
    notes += ["The weights are quadratic."] * ("Weighted kappa" in figures)
    return ScoreTable("Findings", ("Finding", "Recordings", "All agree", *figures), rows, notes=notes)


def _timing_table(total: Agreement) -> ScoreTable:
    rows: list[tuple[Cell, ...]] = []
    for pair, point in product(total.pairs, POINTS):
        if timing := pair.agreement.bland_altman(point):
            same = sum(each.is_same_proposal for each in pair.differences if getattr(each, f"{point}_ms") is not None)
            figures = timing.count, timing.bias_ms, *(timing.limits_ms or (None, None)), 100 * same / timing.count
            rows.append((f"{pair.second} less {pair.first}", point, *figures))
    headings = ("Timing", "At", "Sounds", "Bias ms", "Lower limit ms", "Upper limit ms", "Same proposal %")
    return ScoreTable("Timing", headings, rows, 2)


def _pooled_figures(pooled: PooledAgreement) -> dict[str, object]:
    counts = {"recording_count": pooled.total.recordings, "people": len(pooled.people)}
    return {**_figures(pooled.total), **counts, "intervals": pooled.intervals}


def _figures(result: Agreement) -> dict[str, object]:
    findings = {name: asdict(answers) for name, answers in result.answers.items()}
    for name, figures in findings.items():
        keys = ("weighted_kappa", "alpha") if len(result.raters) > 2 else ("weighted_kappa",)
        figures |= {key: value for key in keys if (value := result.figure(f"{name} {key}")) is not None}
    return {
        "raters": result.raters,
        **{name: result.figure(name) for name in ("f1", "kappa", "alpha", "same_proposal", "both_repeated")},
        "matched": result.matched,
        "renamed": result.renamed,
        "unmatched": result.unmatched,
        "left_out": result.left_out,
        "f1_by_label": result.f1_by_label,
        "murmur_overlap": result.murmur_overlap,
        "murmur_same_proposal": result.figure("murmur_same_proposal"),
        "findings": findings,
        "timing": {point: _timing_figures(result.bland_altman(point)) for point in POINTS},
    }


def _timing_figures(timing: BlandAltman | None) -> dict[str, object] | None:
    if timing is None:
        return None
    limits_ms = timing.limits_ms and [round(limit_ms, 3) for limit_ms in timing.limits_ms]
    return {"count": timing.count, "bias_ms": round(timing.bias_ms, 3), "limits_ms": limits_ms}
