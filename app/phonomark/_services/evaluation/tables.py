"""The tables of scores that the window shows and `evaluate` prints, and their form as CSV and Markdown."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from phonomark._formats.tables.spreadsheet import csv_bytes
from phonomark._services.evaluation.differences import Estimate, StudyScores
from phonomark._services.evaluation.summary import ScoreSummary
from phonomark._services.study.index import INDEX_NAME
from phonomark._services.system.faults import one_line
from phonomark_algorithms._scoring import CURVE_TOLERANCES_MS, FIGURES

Cell = str | int | float | Estimate | None

_SUMMARY_FIGURES = ("centre_f1", "flawless", "qp", "cp", "edge_error_ms")
_MURMUR_HEADINGS = {
    "present": "With a murmur",
    "absent": "Without",
    "sensitivity": "Sensitivity %",
    "specificity": "Specificity %",
    "time_f1": "F1 by time %",
}
SUMMARY_HEADINGS = ("Recordings", "People", *(FIGURES[name] for name in ("f1", *_SUMMARY_FIGURES)), "Own marks")
_MARKDOWN_SIGNS = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")


@dataclass(frozen=True)
class ScoreTable:
    """Figures under headings, with the notes that a reader needs."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    text_columns: int = 1
    """How many columns at the left hold names."""
    notes: Sequence[str] = ()

    def as_csv(self) -> bytes:
        """Return plain numbers, with an interval's limits in columns of their own."""
        has_limits = [any(isinstance(row[at], Estimate) for row in self.rows) for at in range(len(self.headings))]
        headings = [
            heading + side
            for heading, is_split in zip(self.headings, has_limits, strict=True)
            for side in (("", " low", " high") if is_split else ("",))
        ]
        return csv_bytes([headings, *(list(_plain_cells(row, has_limits)) for row in self.rows)])

    def as_markdown(self) -> str:
        rule = [":---" if at < self.text_columns else "---:" for at in range(len(self.headings))]
        heads, *body = ([_escaped(cell_text(cell)) for cell in row] for row in (self.headings, *self.rows))
        table = "\n".join(f"| {' | '.join(cells)} |" for cells in (heads, rule, *body))
        return "\n\n".join((f"## {_escaped(self.title)}", table, *map(_escaped, self.notes))) + "\n"


def cell_text(cell: object) -> str:
    """Write a figure with one decimal, and an estimate as `94.6 (92.1 to 96.0)`."""
    if isinstance(cell, Estimate):
        value, low, high = ("-" if each is None else f"{each:z.{cell.decimals}f}" for each in cell[:3])
        return value if cell.low is None else f"{value} ({low} to {high})"
    return "-" if cell is None else f"{cell:z.1f}" if isinstance(cell, float) else one_line(cell)


def estimate(summary: ScoreSummary, figure: str) -> Estimate:
    return Estimate(getattr(summary.score, figure), *summary.intervals.get(figure, ()))


def summary_cells(summary: ScoreSummary, knows_people: bool) -> list[Cell]:
    """Return the cells under `SUMMARY_HEADINGS`."""
    score = summary.score
    return [
        score.counts.recordings,
        summary.people if knows_people else None,
        estimate(summary, "f1"),
        *(getattr(score, figure) for figure in _SUMMARY_FIGURES),
        f"{score.from_method} of {score.counts.gold}",
    ]


def summary_notes(study: StudyScores) -> list[str]:
    """Say how the intervals were made, and whatever makes a method's figures mean less than they seem."""
    notes = [*_interval_note(study)]
    notes.append(
        "Own marks: gold marks that were accepted or adjusted from the method itself, which flatter its score."
    )
    for method, summary in study.summaries.items():
        score, total = summary.score, f"of {len(study.recordings)} recordings"
        if score.failures:
            notes.append(f"{method} gave no result for {score.failures} {total}, whose sounds count as missed.")
        if score.with_choices is not None:
            notes.append(f"{method} used the rater's choices in {score.with_choices} {total}.")
    if stale := sum(each.is_stale for each in study.recordings):
        notes.append(f"The consensus is out of date in {stale} of {len(study.recordings)} recordings.")
    if disputed := [each.reading.gold for each in study.recordings if each.reading and each.reading.gold.disputes]:
        count, time_s = sum(len(gold.disputes) for gold in disputed), sum(gold.disputed_s for gold in disputed)
        where = f"{len(disputed)} of {len(study.recordings)} recordings"
        notes.append(f"Not scored: open disputes, {count:,} over {time_s:.1f} s, in {where}.")
    return notes


def methods_table(study: StudyScores) -> ScoreTable:
    knows_people = study.knows_people
    rows = [[method, *summary_cells(summary, knows_people)] for method, summary in study.summaries.items()]
    return ScoreTable("Scores of the methods", ("Method", *SUMMARY_HEADINGS), rows, notes=summary_notes(study))


def aid_table(study: StudyScores) -> ScoreTable:
    """Return each method's F1 against unaided and aided readings. It has no rows unless there are both."""
    rows: list[list[Cell]] = [[method, *found.values()] for method in study.methods if (found := study.by_aid(method))]
    headings = ("Method", "Unaided readings", "Aided readings", "F1 unaided", "F1 aided", "Aided less unaided")
    note = "Against each rater's own reading. A method that proposed does better on aided ones as far as it led them."
    return ScoreTable("Unaided and aided readings", headings, rows, notes=[*_interval_note(study), note])


def murmur_table(study: StudyScores) -> ScoreTable:
    """Return the scores on murmurs. It has no rows unless the gold standard has a murmur."""
    scored = {method: found for method in study.methods if (found := study.murmurs(method))}
    rows: list[list[Cell]] = [[method, *map(found.get, _MURMUR_HEADINGS)] for method, found in scored.items()]
    note = "Sensitivity and specificity count recordings. F1 by time needs marked murmurs, and counts their seconds."
    return ScoreTable("Murmurs", ("Method", *_MURMUR_HEADINGS.values()), rows, notes=[note])


def recordings_table(study: StudyScores) -> ScoreTable:
    rows: list[list[Cell]] = []
    for each in study.recordings:
        f1s = [each.scores[method].f1 for method in study.methods]
        lowest = min((f1 for f1 in f1s if f1 is not None), default=None)
        rows.append([each.name, each.scores[study.methods[0]].counts.gold, lowest, *f1s])
    headings = ["Recording", "Sounds", "Lowest", *study.methods]
    if any(each.is_stale for each in study.recordings):
        headings.append("Consensus")
        rows = [[*row, "out of date" * each.is_stale] for row, each in zip(rows, study.recordings, strict=True)]
    return ScoreTable("F1 in each recording", headings, rows)


def differences_table(study: StudyScores, pairs: Iterable[tuple[str, str]]) -> ScoreTable:
    rows: list[list[Cell]] = []
    for first, second in pairs:
        differing = study.differing_recordings(first, second)
        better = sum(each.first > each.second for each in differing)
        differences = [study.difference(first, second, figure) for figure in ("f1", "centre_f1")]
        same = len(study.recordings) - len(differing)
        rows.append([first, second, *differences, better, same, len(differing) - better])
    headings = ("Method", "Against", "Peak F1 difference", "Centre F1 difference", "Better in", "Same in", "Worse in")
    note = "A difference whose interval includes 0 may be chance. Better, same and worse count recordings, by peak F1."
    return ScoreTable("Paired differences", headings, rows, 2, [*_interval_note(study), note])


def difference_in_words(study: StudyScores, first: str, second: str) -> list[str]:
    """Return sentences on the paired difference in F1: the figure first, and then how to read it."""
    difference, differing = study.difference(first, second), study.differing_recordings(first, second)
    if difference.value is None:
        return []
    sentences = [f"F1 of {first} less F1 of {second}: {cell_text(difference)}.", *_interval_note(study)]
    if difference.low is not None and difference.high is not None and difference.low <= 0 <= difference.high:
        sentences.append("This one includes 0, so the difference may be chance.")
    better = sum(each.first > each.second for each in differing)
    counts = f"better in {better} and worse in {len(differing) - better} of {len(study.recordings)} recordings"
    return [*sentences, f"{first} is {counts}."]


def tolerance_table(study: StudyScores) -> ScoreTable:
    rows: list[list[Cell]] = [[method, *summary.score.f1_by_tolerance] for method, summary in study.summaries.items()]
    headings = ("Method", *(f"{tolerance_ms} ms" for tolerance_ms in CURVE_TOLERANCES_MS))
    note = "Two sounds of the same name match if their centres lie within the tolerance."
    return ScoreTable("F1 against the tolerance", headings, rows, notes=[note])


def differing_table(study: StudyScores, first: str, second: str, most: int | None = None) -> ScoreTable:
    rows: list[list[Cell]] = [
        [recording.name, recording.scores[first].counts.gold, own, other, own - other]
        for recording, own, other in study.differing_recordings(first, second)[:most]
    ]
    title = f"Recordings on which the F1 of {first} and {second} differ most"
    return ScoreTable(title, ("Recording", "Sounds", first, second, "Difference"), rows)


def pooled_difference_row(study: StudyScores, first: str, second: str) -> list[Cell]:
    """Return a row for `differing_table` that holds the figures over all recordings, with the paired interval."""
    own, other = study.summaries[first].score, study.summaries[second].score
    return ["All recordings", own.counts.gold, own.f1, other.f1, study.difference(first, second)]


def _interval_note(study: StudyScores) -> Iterator[str]:
    if any(summary.intervals for summary in study.summaries.values()):
        drawn = "people" if study.knows_people else f"recordings, since no {INDEX_NAME} gives the people"
        yield f"In brackets: 95% confidence intervals from resampling {drawn}."


def _plain_cells(row: Sequence[Cell], has_limits: Sequence[bool]) -> Iterator[object]:
    for cell, is_split in zip(row, has_limits, strict=True):
        for value in cell[:3] if isinstance(cell, Estimate) else (cell, None, None) if is_split else (cell,):
            yield round(value, 3) if isinstance(value, float) else value


def _escaped(text: str) -> str:
    """Keep a name from being read as Markdown or HTML."""
    return _MARKDOWN_SIGNS.sub(r"\\\g<0>", one_line(text))
