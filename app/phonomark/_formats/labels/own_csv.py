"""Our own CSV, also after a spreadsheet has had it, and any table whose headings say the same, such as Raven's."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from operator import attrgetter
from typing import get_args

from phonomark._formats.channels.signal_names import squeezed
from phonomark._formats.disk.text import ContentError, shown
from phonomark._formats.labels.collector import FileUnit, LabelCollector
from phonomark._formats.labels.export import Export, seconds
from phonomark._formats.labels.headings import OTHERS, TIMES, common_unit, meaning, wanted_rows
from phonomark._formats.labels.options import LabelledAudio
from phonomark._formats.labels.table import Row, TextTable, check_width, is_blank, is_number, is_yes, number
from phonomark._formats.tables.spreadsheet import csv_bytes, unguarded
from phonomark._model.marking.marks import Mark, Origin, OriginKind
from phonomark_algorithms._intervals import Span
from phonomark_algorithms._methods import METHODS

COLUMNS = ("label", "start_s", "peak_s", "end_s", "unsure", "origin", "source", "raters")

SONIC = {"label": "label", "time": "start_s", "times": "start_s", "timems": "start_ms", "frame": "start_samples"}
PASCAL = {"fname": "file", "sound": "label", "location": "start_samples"}
PYPCG = {"value": "label", "location": "start_s"}

_FLAGS = {"ectopic": attrgetter("ectopic"), "peak_by_hand": attrgetter("origin.peak_by_hand")}
"""Further columns, each written only if some mark has it set, so that other files stay as they have always been."""
_ANNOTATED = ("annotated_from_s", "annotated_to_s")
_ROUNDING_S = 0.01
# A rater's name cannot hold this character.
_BETWEEN_RATERS = "|"


def cells_of(mark: Mark) -> tuple[str, ...]:
    """Return a mark's row under `COLUMNS`."""
    times = map(seconds, (mark.start_s, mark.peak_s, mark.end_s))
    origin = mark.origin
    return mark.label, *times, str(int(mark.unsure)), origin.kind, origin.source, _BETWEEN_RATERS.join(origin.raters)


def write(export: Export) -> bytes:
    """Write a row for each mark. Where the annotated time is known, each row gives the stretch that it lies in."""
    marks, spans = export.work.marks, export.annotated or ()
    further: dict[str, list[object]] = {
        name: [int(is_set(mark)) for mark in marks] for name, is_set in _FLAGS.items() if any(map(is_set, marks))
    }
    around = [next((span for span in spans if span[0] <= mark.peak_s <= span[1]), (None, None)) for mark in marks]
    if export.annotated is not None:
        further |= {name: [seconds(span[at]) for span in around] for at, name in enumerate(_ANNOTATED)}
    if lost := set(spans).difference(around):
        export.notes.append(f"Left out, because no mark lies in them: {len(lost)} of the annotated stretches.")
    rows = [(*cells_of(mark), *(cells[at] for cells in further.values())) for at, mark in enumerate(marks)]
    return csv_bytes([(*COLUMNS, *further), *rows])


def read(table: TextTable, target: LabelledAudio) -> LabelCollector | None:
    """Read a table with a row for each mark, or return None if its headings say otherwise."""
    headed = table.under(_is_header) or table.under(_heads_only_times)
    if not headed:
        return None
    header, rows = headed
    if table.delimiter != "," and _has_row_names(header, rows):
        header = Row(header.line, ["", *header.cells])
    columns, unit = _columns(header)
    if _holds_states(columns, rows) and unit in ("seconds", None):
        return None
    if "label" not in columns:
        if (column := _column_of_labels(rows, target)) is None:
            return None
        columns["label"] = column
    check_width(header, rows)
    if "origin" in columns:
        target = target.with_file_labels(
            row.cell(columns["label"]) for row in rows if _is_literal(row, columns, target)
        )
    if "stopseconds" in map(squeezed, header.cells):
        rows = [row for row in rows if not _declares_label(row, columns)]
    rows, warnings = wanted_rows(_one_view(rows, columns), columns, target)
    rows = _in_own_file(table, header, rows, columns)
    collector, strange = LabelCollector(target, unit, warnings=warnings), []
    collector.has_true_starts, collector.has_true_peaks = True, "peak" in columns
    for row in rows:
        cell = {name: row.cell(columns.get(name)) for name in (*TIMES, *OTHERS)}
        if not target.label(cell["label"]):
            cell |= {"unsure": "", "ectopic": "", "origin": "", "peak_by_hand": ""}  # A sum, perhaps.
        times = cell["start"], cell["peak"] if "peak" in columns else None, cell["end"]
        flags, origin = (
            {name: is_yes(cell[name], name, row.line) for name in ("unsure", "ectopic")},
            _origin(cell, row.line),
        )
        collector.add(row.line, cell["label"], *times, duration=cell["duration"], origin=origin, **flags)
        if not origin and not is_blank(cell["origin"]):
            strange.append(f"{shown(cell['origin'])} on line {row.line}")
    collector.annotated = _annotated(rows, columns)
    if strange:
        collector.warnings.append(f"Marks with an unknown origin, such as {strange[0]}, count as imported.")
    return collector


def read_dialect(dialect: Mapping[str, str], table: TextTable, target: LabelledAudio) -> LabelCollector | None:
    """Read a table that has other headings for a label and its time. `dialect` gives ours for theirs."""
    needed = _names(Row(0, list(dialect.values())))
    headed = table.under(lambda row: needed <= {meaning(dialect.get(squeezed(cell), ""))[0] for cell in row.cells})
    if not headed:
        return None
    header, rows = headed
    headings: list[str] = []
    for cell in header.cells[:200]:
        heading = dialect.get(squeezed(cell), "" if meaning(cell)[0] in (*needed, "peak") else cell)
        headings.append("" if meaning(heading)[0] in _names(Row(0, headings)) else heading)
    collector = read(replace(table, rows=[Row(header.line, headings), *rows]), target)
    if collector:
        collector.has_true_starts = False  # A lone time is an instant.
    return collector


def _annotated(rows: list[Row], columns: dict[str, int]) -> tuple[Span, ...] | None:
    if not all(name in columns for name in _ANNOTATED):
        return None
    ends = {row.line: [row.cell(columns[name]) for name in _ANNOTATED] for row in rows}
    return tuple(sorted({(number(a, line), number(b, line)) for line, (a, b) in ends.items() if not is_blank(a)}))


def _is_literal(row: Row, columns: dict[str, int], target: LabelledAudio) -> bool:
    """Tell whether a row's label means itself. A row with no origin was added by hand, and may use the usual words."""
    is_timed = any(is_number(row.cell(columns.get(name))) for name in ("start", "peak"))
    return is_timed and bool(row.cell(columns["origin"]) or not target.known_label(row.cell(columns["label"])))


def _declares_label(row: Row, columns: dict[str, int]) -> bool:
    """Tell the row with no times that DAS writes for a label which is not used."""
    return is_blank(row.cell(columns.get("start"))) and (
        is_blank(end := row.cell(columns.get("end"))) or (is_number(end) and number(end, row.line) == 0)
    )


def _in_own_file(table: TextTable, header: Row, rows: list[Row], columns: dict[str, int]) -> list[Row]:
    """Count times from the start of the recording. Raven counts them through a whole sequence of files."""
    if "file_offset" not in columns or "start" not in columns:
        if table.is_part and "selection" in columns:
            raise ContentError("its times run through several files; in Raven, add File Offset (s)", header.line)
        return rows
    times = {columns[name] for name in ("start", "peak", "end") if name in columns}
    start, offset = columns["start"], columns["file_offset"]
    shifts_s = [number(row.cell(start), row.line) - number(row.cell(offset), row.line) for row in rows]
    if "recording" not in columns and shifts_s and max(shifts_s) - min(shifts_s) > _ROUNDING_S:
        raise ContentError("its selections lie in several files; in Raven, add Begin File", header.line)

    def shifted(row: Row, shift_s: float) -> Row:
        moved = {at: seconds(number(row.cell(at), row.line) - shift_s) for at in times if not is_blank(row.cell(at))}
        return Row(row.line, [moved.get(at, cell) for at, cell in enumerate(row.cells)])

    return list(map(shifted, rows, shifts_s))


def _one_view(rows: list[Row], columns: dict[str, int]) -> list[Row]:
    """Keep one row for each of Raven's selections, which it lists once for every view and channel."""
    if "selection" not in columns:
        return rows
    names = [name for name in ("selection", "recording", "rater", "label") if name in columns]
    firsts: dict[tuple[str, ...], Row] = {}
    for row in rows:
        # Joined tables use a number twice, so the start belongs to the key.
        firsts.setdefault((*(row.cell(columns[name]) for name in names), row.cell(columns.get("start"))), row)
    return list(firsts.values())


def _is_header(row: Row) -> bool:
    names = _names(row)
    return "label" in names and bool(names & {"start", "peak"})


def _heads_only_times(row: Row) -> bool:
    names = _names(row)
    return "start" in names and bool(names & {"peak", "end", "duration"}) and not any(map(is_number, row.cells))


def _names(row: Row) -> set[str]:
    return {meaning(cell)[0] for cell in row.cells[:200] if not cell[:1].isdigit()}


def _has_row_names(header: Row, rows: list[Row]) -> bool:
    """Tell whether the rows start with R's row numbers, which have no heading."""
    longest = max((len(row.cells) for row in rows), default=0)
    return (
        longest == len(header.cells) + 1
        and meaning(header.cells[0])[0] == "label"
        and all(row.cells[0].isdecimal() for row in rows)
    )


def _holds_states(columns: dict[str, int], rows: list[Row]) -> bool:
    """Tell CirCor's table under headings that someone added."""
    is_laid_out = columns == {"start": 0, "end": 1, "label": 2}
    return is_laid_out and bool(rows) and all(is_number(row.cell(2)) for row in rows)


def _column_of_labels(rows: list[Row], target: LabelledAudio) -> int | None:
    """Find the labels by their content, where they are headed Type, Event or anything else."""
    counts = Counter(at for row in rows[:200] for at, cell in enumerate(row.cells) if cell and target.known_label(cell))
    return counts.most_common(1)[0][0] if counts else None


def _columns(header: Row) -> tuple[dict[str, int], FileUnit | None]:
    columns: dict[str, int] = {}
    units: dict[str, FileUnit] = {}
    for index, heading in enumerate(header.cells):
        name, unit = meaning(heading)
        if name in columns and name in ("recording", "rater"):
            continue  # A name and an id, say.
        if name in columns:
            raise ContentError(f"two columns give the {name}; remove one", header.line)
        if name:
            columns[name] = index
        if unit:
            units[name] = unit
    if "end" in columns:
        columns.pop("duration", None)
    return columns, common_unit((unit for name, unit in units.items() if name in columns), header.line)


def _origin(cell: dict[str, str], line: int) -> Origin | None:
    kinds: tuple[OriginKind, ...] = get_args(OriginKind)
    kind = next((kind for kind in kinds if kind == squeezed(cell["origin"])), None)
    source = unguarded(cell["source"])
    raters = unguarded(cell["raters"]).split(_BETWEEN_RATERS) if cell["raters"] else ()
    # Built-in methods are named in lower case, and a score counts the marks that came from its method.
    source = source.lower() if kind != "imported" and source.lower() in METHODS else source
    return kind and Origin(kind, source, tuple(raters), is_yes(cell["peak_by_hand"], "peak_by_hand", line))
