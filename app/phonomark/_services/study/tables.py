"""The tables that the export, the report and a release share: what the gold standard holds, and what columns mean."""

import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from phonomark._formats.disk.files import natural_key
from phonomark._model.marking.annotation import CONSENSUS, Annotation
from phonomark._model.marking.marks import Mark
from phonomark._model.marking.vocabulary import label_order
from phonomark._model.raters.agreement import question_title
from phonomark._model.raters.consensus import vote_of
from phonomark._model.raters.names import RaterName
from phonomark._model.review.ectopic import ectopic_count
from phonomark._model.review.findings import FINDINGS, Findings
from phonomark._model.review.sites import site_named
from phonomark._services.evaluation.differences import Estimate
from phonomark._services.evaluation.tables import Cell, ScoreTable, cell_text
from phonomark._services.study.final import Reading
from phonomark._services.study.gold import read_gold
from phonomark._services.study.index import Index
from phonomark._services.study.reader import StudyRecording
from phonomark_algorithms import measure
from phonomark_algorithms._core import MAIN_LABELS
from phonomark_algorithms._intervals import BeatTable, Spans, length_s, spans_of, union, without
from phonomark_resources import ROOT

_FEW_NUMBERS, _MOST_CATEGORIES = 6, 16
"""Up to so many numbers are categories, such as grades. A column with more texts than that is not counted."""
INTERVALS = {
    "heart_rate_bpm": ("Heart rate, bpm", 1),
    "t11_s": ("Cycle, ms", 1000),
    "t12_s": ("S1 to S2, ms", 1000),
    "t1_ms": ("Length of S1, ms", 1),
    "t2_ms": ("Length of S2, ms", 1),
    "murmur_ms": ("Murmur in a cycle, ms", 1),
    "split_ms": ("Split of S2, ms", 1),
    "s1_to_click_ms": ("S1 to click, ms", 1),
    "s2_to_snap_ms": ("S2 to opening snap, ms", 1),
    "s2_to_s3_ms": ("S2 to S3, ms", 1),
    "s4_to_s1_ms": ("S4 to S1, ms", 1),
}
"""For each of the measures, its title and the factor that gives the unit in it."""
_SOURCES = {
    "single": "One rater's reading",
    "merged": "Readings that left no dispute",
    "consensus": "Adjudicated",
    "labels": "A label file",
    "rater": "The chosen rater's work",
    "released": "A published release",
}
_WITHOUT_METHOD = {"imported": "Imported from a file", "example": "Found by a rater's example"}


@dataclass(frozen=True)
class AnswerSummary:
    """One recording's gold standard in numbers, without its marks."""

    person: object
    """Equal for the recordings of one person."""
    site: str
    facts: Mapping[str, str]
    findings: Findings
    cells: Mapping[str, object]
    """Its measures and counts, under the names of a release's columns."""
    labels: Counter[str]
    origins: Counter[tuple[str, bool]]
    """Marks by where they came from, and whether that is a proposal which was changed."""

    def number(self, name: str) -> float:
        cell = self.cells[name]
        return cell if isinstance(cell, int | float) else 0


def measure_cells(marks: Sequence[Mark]) -> dict[str, object]:
    """Return the measures of some marks as a table's cells."""
    measures = {
        name: round(value, 4) if isinstance(value, float) else value for name, value in asdict(measure(marks)).items()
    }
    return {"marks": len(marks), "ectopic_beats": ectopic_count(marks), **measures}


def labels_as_reading(recording: StudyRecording) -> Reading | None:
    """Return the label file beside a recording, if it has one that covers any time. Raises `FileError`."""
    gold = next((read_gold(file, recording.audio, recording.path) for file in recording.label_files), None)
    if not (gold and gold.annotated):
        return None
    return Reading(RaterName(gold.source), Annotation(recording.audio, "", gold.marks, state="finished"), labels=gold)


def as_published(reading: Reading) -> Reading:
    """Return a reading in which a recording that was set aside is one unusable span, whatever was marked before."""
    vote = vote_of(reading.work)
    return replace(reading, work=replace(reading.work, marks=vote.marks)) if vote else reading


def usable_time(reading: Reading) -> Spans:
    """Return the time that is annotated and not unusable: there, the lack of a mark means that there is no sound."""
    return without(union(reading.gold.annotated), spans_of(reading.work.marks, "unusable"))


def summarised(recording: StudyRecording, index: Index, reading: Reading, kind: str) -> AnswerSummary:
    """Sum up the `reading` that stands as a recording's gold standard. `kind` says how it came about."""
    work, marks = reading.work, as_published(reading).work.marks
    finished = sum(each.role == "rater" and each.is_done for each in recording.readings.values())
    consensus = recording.readings.get(RaterName(CONSENSUS))
    voted = len(consensus.work.basis.votes) if consensus and consensus.work.basis else finished
    raters = {"single": 1, "rater": 1, "merged": finished, "consensus": max(voted, 1)}.get(kind)
    cells = {
        "duration_s": round(work.audio.duration_s, 6),
        "annotated_s": round(length_s(usable_time(reading)), 6),
        "unusable_s": round(length_s(spans_of(marks, "unusable")), 6),
        "final_answer": kind,
        "raters": raters,
        "unaided": raters and int(reading.unaided),
        "beats": BeatTable(marks).count,
        **measure_cells(marks),
    }
    origins = Counter(
        (f"Proposed by {each.method}", each.kind != "accepted")
        if each.method
        else (_WITHOUT_METHOD.get(each.kind, "Placed by hand"), False)
        for each in (mark.origin for mark in marks)
    )
    person, facts = index.person(recording.path) or (recording.name,), index.cells(recording.path) or {}
    site = site_named(work.site) or index.site(recording.path)
    return AnswerSummary(person, site, facts, work.findings, cells, Counter(mark.label for mark in marks), origins)


def cohort_tables(answers: Sequence[AnswerSummary], columns: Iterable[str] = ()) -> list[ScoreTable]:
    """Describe a gold standard: its people, marks, intervals and findings. `columns` are those of the index."""
    if not answers:
        return []
    cohort: list[tuple[Cell, ...]] = [("All", "", len({each.person for each in answers}), len(answers))]
    cohort += _counted("Site", [(each.person, each.site) for each in answers])
    for column in columns:
        cohort += _counted(column, [(each.person, each.facts.get(column, "")) for each in answers])
    whole_s, annotated_s, unusable_s = (
        sum(each.number(f"{name}_s") for each in answers) for name in ("duration", "annotated", "unusable")
    )
    sound = f"Of {whole_s / 60:,.1f} minutes of sound, {annotated_s / whole_s:.1%} is annotated and usable, "
    sound += f"and {unusable_s / whole_s:.1%} is unusable."
    findings = [
        row
        for name in dict.fromkeys((*FINDINGS, *sorted({name for each in answers for name in each.findings})))
        for row in _counted(question_title(name), [(each.person, each.findings.get(name, "")) for each in answers])
    ]
    tables = [
        ScoreTable("Cohort", ("Cohort", "Value", "People", "Recordings"), cohort, 2, [sound]),
        _marks_table(answers),
        _intervals_table(answers),
        ScoreTable("Findings", ("Finding", "Answer", "People", "Recordings"), findings, 2),
    ]
    return [table for table in tables if table.rows]


def provenance_tables(answers: Sequence[AnswerSummary]) -> list[ScoreTable]:
    """Say how the final answers came about, and how many marks came from which method."""
    by_source: dict[tuple[str, int], list[AnswerSummary]] = {}
    for each in answers:
        by_source.setdefault((str(each.cells["final_answer"]), int(each.number("raters"))), []).append(each)
    sources = [
        (_SOURCES[kind], raters or None, len(own), int(sum(each.number("unaided") for each in own)) if raters else None)
        for (kind, raters), own in sorted(by_source.items(), key=lambda item: item[0][::-1])
    ]
    read = [each.number("unaided") for each in answers if each.number("raters")]
    share = f"{sum(read):,.0f} of {len(read):,} ({sum(read) / max(len(read), 1):.1%})"
    unaided = [f"Unaided answers, in which no rater saw a proposal: {share}."] * bool(read)
    counts = sum((each.origins for each in answers), Counter())
    totals = {name: counts[name, False] + counts[name, True] for name, _ in sorted(counts)}
    origins = [
        (name, total, 100 * total / counts.total(), counts[name, True] if name.startswith("Proposed") else None)
        for name, total in totals.items()
    ]
    note = "Marks that began as a method's proposals flatter that method's score."
    tables = [
        ScoreTable(
            "Raters for each recording", ("Final answer", "Raters", "Recordings", "Unaided"), sources, 1, unaided
        ),
        ScoreTable("Where the marks came from", ("Origin", "Marks", "Share %", "Changed since"), origins, 1, [note]),
    ]
    return [table for table in tables if table.rows]


def dictionary(headings: Mapping[str, Iterable[object]], own: Mapping[str, str]) -> ScoreTable:
    """Explain every column of some tables. `own` gives the meaning of the columns that a study has added."""
    texts = tomllib.loads((ROOT / "release" / "columns.toml").read_text("utf-8"))
    findings = {
        name: f"{each.title}, as the rater judged it: {', '.join(each.choices)}" for name, each in FINDINGS.items()
    }

    def meaning(table: str, column: str) -> str:
        if table in ("manifest", "metadata", "readings") and column in own:
            return own[column]
        known: dict[str, str] = findings | texts["any"] | texts.get(table, {})
        start, _, rest = column.partition("_")
        by_start = {
            "from": f"Number of marks that began as proposals of {rest}",
            "lihsd": f"The rater's LiHSD choices: {rest.replace('_', ' ')}",
        }
        return known.get(column) or by_start.get(start, "")

    rows = [
        (table, str(column), meaning(table, str(column))) for table, columns in headings.items() for column in columns
    ]
    return ScoreTable("Columns", ("table", "column", "meaning"), rows, 3)


def as_numbers(texts: Iterable[str]) -> list[float]:
    """Return the cells as numbers, with a decimal point or comma; none unless all are."""
    try:
        numbers = [float(text.replace(",", ".")) for text in texts]
    except ValueError:
        return []
    return numbers if np.isfinite(numbers).all() else []


def _marks_table(answers: Sequence[AnswerSummary]) -> ScoreTable:
    counts = {
        title: [int(each.number(name)) for each in answers]
        for name, title in (("beats", "Beats"), ("ectopic_beats", "Ectopic beats"))
    }
    labels = sorted({*MAIN_LABELS, *(label for each in answers for label in each.labels)}, key=label_order)
    named = [*counts.items(), *((label, [each.labels[label] for each in answers]) for label in labels)]
    return ScoreTable(
        "Marks", ("Marked", "Count", "Recordings"), [(name, sum(own), sum(map(bool, own))) for name, own in named]
    )


def _intervals_table(answers: Sequence[AnswerSummary]) -> ScoreTable:
    rows: list[tuple[Cell, ...]] = []
    for name, (title, scale) in INTERVALS.items():
        measured = [scale * each.number(name) for each in answers if each.cells[name] is not None]
        if values := [value for value in measured if value or name != "murmur_ms"]:
            rows.append((title, len(values), _quartiles(values, 0), f"{min(values):z.0f} to {max(values):z.0f}"))
    note = "Each recording counts once, with its own typical value. Times between sounds run from peak to peak."
    return ScoreTable("Intervals", ("Measure", "Recordings", "Median (quartiles)", "Range"), rows, 1, [note])


def _counted(title: str, values: Sequence[tuple[object, str]]) -> Iterator[tuple[Cell, ...]]:
    """Given each recording's person and value, yield a row for each value, or one with the median of many numbers."""
    people: dict[str, list[object]] = {}
    for person, value in values:
        if value:
            people.setdefault(value, []).append(person)
    if len(people) > _FEW_NUMBERS and (
        numbers := as_numbers({person: value for person, value in values if value}.values())
    ):
        yield (
            title,
            f"median (quartiles) {cell_text(_quartiles(numbers, 1))}",
            len(numbers),
            sum(map(len, people.values())),
        )
    elif len(people) <= _MOST_CATEGORIES:
        for value in sorted(people, key=natural_key):
            yield title, value, len(set(people[value])), len(people[value])


def _quartiles(values: Sequence[float], decimals: int) -> Estimate:
    median, low, high = np.percentile(values, (50, 25, 75)).tolist()
    return Estimate(median, low, high, decimals)
