"""What the headings of a label table mean, and whose rows are wanted."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

from phonomark._formats.channels.signal_names import squeezed
from phonomark._formats.disk.text import ContentError
from phonomark._formats.labels.collector import FileUnit
from phonomark._formats.labels.options import LabelledAudio
from phonomark._formats.labels.table import Row
from phonomark._formats.labels.tiers import chosen_tiers
from phonomark._formats.tables.spreadsheet import unguarded

TIMES = {
    "start": "start|onset|begin|[tx]min",
    "peak": "peak",
    "end": "end|offset|stop|[tx]max",
    "duration": "duration",
}
UNITS: dict[FileUnit | None, str] = {
    "seconds": "s|secs?|seconds",
    "milliseconds": "ms",
    "samples": "samples?|index|idx",
    None: "",
}
OTHERS = {
    "file_offset": "fileoffsets?",
    "label": "labels?|sound|annotation",
    "recording": "(recording|record|file|audio|wav|(audio|sound|wav|begin)file)(name|id)?|fname|(file|audio|begin)path",
    "rater": "(rater|annotator|observer|reviewer|coder|reader|expert|labell?er|scorer)(name|id)?",
    **{name: name for name in ("unsure", "ectopic", "origin", "source", "raters", "tier", "selection")},
    **{name: squeezed(name) for name in ("peak_by_hand", "annotated_from_s", "annotated_to_s")},
}


@lru_cache(maxsize=1000)
def meaning(heading: str) -> tuple[str, FileUnit | None]:
    """Return a heading's name in `TIMES` or `OTHERS`, or an empty one, and the unit that it gives."""
    key = squeezed(heading)
    for name, words in TIMES.items():
        for unit, endings in UNITS.items():
            if re.fullmatch(f"({words})(time)?({endings})", key):
                return name, unit
    return next((name for name, words in OTHERS.items() if re.fullmatch(words, key)), ""), None


def common_unit(units: Iterable[FileUnit | None], line: int) -> FileUnit | None:
    """Return the one unit that the headings give, if any. Refuse a table that mixes units."""
    used = {unit for unit in units if unit}
    if len(used) > 1:
        raise ContentError(f"the times are in different units ({' and '.join(sorted(used))})", line)
    return next(iter(used), None)


def wanted_rows(rows: list[Row], columns: dict[str, int], target: LabelledAudio) -> tuple[list[Row], list[str]]:
    """Keep the rows of one rater, or of the chosen tiers. Return them with any warning."""
    column = columns.get("rater", columns.get("tier"))
    if column is None:
        return rows, []
    names = [unguarded(row.cell(column)) or "no name" for row in rows]
    tiers: defaultdict[str, list[str]] = defaultdict(list)
    for name, row in zip(names, rows, strict=True):
        label = "any" if "rater" in columns else target.label(row.cell(columns.get("label")))
        tiers[name] += [label] if label else []
    chosen, warnings = chosen_tiers(tiers, target, are_raters="rater" in columns)
    return [row for name, row in zip(names, rows, strict=True) if name in chosen], warnings
