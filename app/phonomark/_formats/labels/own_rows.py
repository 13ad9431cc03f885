"""Finding where a table names each row's recording, so that other recordings' rows can be left out."""

import os
import re
from dataclasses import replace

from phonomark._formats.audio import AUDIO_SUFFIXES
from phonomark._formats.channels.signal_names import squeezed
from phonomark._formats.disk.text import ContentError, listed, shown
from phonomark._formats.labels.headings import meaning
from phonomark._formats.labels.options import LabelledAudio
from phonomark._formats.labels.ownership import NAMED_AFTER_RECORDING, is_file_name, names_recording, own_entries
from phonomark._formats.labels.table import Row, TextTable, is_blank, is_number
from phonomark._formats.tables.spreadsheet import unguarded

_FOLDER_HEADING = re.compile(r"(sub|audio|file)?(folder|dir|directory|path)(name)?")
_PERSON_HEADING = re.compile(r"(patient|subject|person|participant)(id|name|no|nr)?")
_MOST_COLUMNS = 200


def own_rows(table: TextTable, target: LabelledAudio) -> TextTable:
    """Leave out other recordings' rows. Their names are found by a column's heading, or else by its content."""
    table = _own_sections(table, target)
    first = next((at for at, row in enumerate(table.rows) if any(map(is_number, row.cells))), len(table.rows))
    head, body = table.rows[:first], table.rows[first:]
    header = max(reversed(head), key=lambda row: len(row.cells), default=Row(0, []))
    # A row with no number may still be a recording's, as where its sound is missing.
    above = [row for row in head if row.line <= header.line or not any(map(is_file_name, row.cells))]
    body = [*(row for row in head if row not in above), *(row for row in body if row.cells != header.cells)]
    column = _recording_column(header, body, target)
    if column is not None:
        names = _with_folders(_filled_down(body, column), header, body, column, target)
    elif not (names := _by_person(header, body, target)):
        return table
    wanted = own_entries(names, target)
    rows = [row for row, name in zip(body, names, strict=True) if name in wanted or not name]
    if column is not None and len(header.cells) < 2:  # Tables with no headings are read by the place of each cell.
        rows = [Row(row.line, [*row.cells[:column], *row.cells[column + 1 :]]) for row in rows]
    return TextTable([*above, *(row for row in rows if row.cells)], table.delimiter, len(set(names) - {""}) > 1)


def _own_sections(table: TextTable, target: LabelledAudio) -> TextTable:
    """Keep this recording's part of files that were joined, each below a line with its recording's name."""
    titles = {row.line: name for row in (*table.rows, *table.remarks) if (name := _title(row, target))}
    if len(set(titles.values())) < 2:
        return table
    wanted, current, rows = own_entries(titles.values(), target), "", []
    for row in sorted([*table.rows, *(row for row in table.remarks if row.line in titles)]):
        current = titles.get(row.line, current)
        if row.line not in titles and (current in wanted or not any(map(is_number, row.cells))):
            rows.append(row)
    return replace(table, rows=rows, is_part=True)


def _title(row: Row, target: LabelledAudio) -> str:
    """Return the recording that a line such as `# b.wav` or `==> b.wav <==` names."""
    if "." not in row.cells[0] + row.cells[-1] or (len(row.cells) > 1 and not row.cells[0].startswith("#")):
        return ""
    text = " ".join(row.cells).strip("#=<> ")
    words = [word for word in (text, *text.split()[:20]) if is_file_name(word, AUDIO_SUFFIXES)]
    return next((word for word in words if names_recording(word, target)), words[0] if words else "")


def _recording_column(header: Row, body: list[Row], target: LabelledAudio) -> int | None:
    """Return the column that tells recordings apart best, preferring one that lists this recording."""
    ranks = {}
    for column in range(min(max((len(row.cells) for row in body), default=0), _MOST_COLUMNS)):
        heading = header.cell(column)
        filled = [unguarded(cell) for row in body if not is_blank(cell := row.cell(column))]
        if meaning(heading)[0] != "recording":
            may_be_numbers = squeezed(heading) == "id" and len(set(filled)) < len(filled)
            filled = [cell for cell in filled if may_be_numbers or not _is_time(cell)]
        cells = set(filled)
        ours = [cell for cell in cells if names_recording(cell, target)]
        if cells and _names_recordings(heading, cells, ours, len(filled) / len(body), target):
            ranks[column] = (bool(ours), len(cells), any("/" in cell or "\\" in cell for cell in cells), -column)
    return max(ranks, key=ranks.__getitem__, default=None)


def _names_recordings(heading: str, cells: set[str], ours: list[str], share: float, target: LabelledAudio) -> bool:
    """Tell whether a column's cells are recordings. `share` of its rows are filled, and `ours` have this one's name."""
    role = meaning(heading)[0]
    if role == "recording" or squeezed(heading) == "endfile":
        return role == "recording"
    # In our own CSV, `source` names label files and methods.
    suffixes = AUDIO_SUFFIXES if role == "source" else NAMED_AFTER_RECORDING
    some = sorted(cells)[:50]
    files = sum(is_file_name(cell, suffixes) or (not role and _lies_beside(cell, target)) for cell in some)
    if any(is_file_name(cell, suffixes) for cell in ours) or (2 * files > len(some) and (ours or share > 0.5)):
        return len(cells) > 1 or not role
    if role or not ours or len(cells) < 2 or any(map(target.known_label, cells)):
        return False
    # A plain word, as in `apex.wav`, is as likely a site or a class as this recording's name.
    is_word = ours[0].isalpha() and len(ours[0]) > 2
    taken = "may name recordings, but all its rows were read" if is_word else "was taken to name recordings"
    target.warnings.append(f"The column {shown(heading)}, with {listed(some)}, {taken}.")
    return not is_word and not _is_time(ours[0])


def _is_time(cell: str) -> bool:
    return cell[-1].isdigit() and (cell.replace(".", "", 1).isdigit() or is_number(cell))


def _lies_beside(stem: str, target: LabelledAudio) -> bool:
    return not target.known_label(stem) and os.path.isfile(f"{target.path.parent / stem}{target.path.suffix}")  # noqa: PTH113 (never raises)


def _filled_down(body: list[Row], column: int) -> list[str]:
    """Return each row's entry. A name that stands only in its recording's first row holds for those below."""
    names = ["" if is_blank(row.cell(column)) else unguarded(row.cell(column)) for row in body]
    given = [name for name in names if name]
    unnamed = [row for row, name in zip(body, names, strict=True) if not name and any(map(is_number, row.cells))]
    if len(set(given)) > 1 and unnamed and (len(set(given)) < len(given) or not names[0]):
        raise ContentError("this row does not say which of the table's recordings it is for", unnamed[0].line)
    for at in range(1, len(names)):
        names[at] = names[at] or names[at - 1]
    return names


def _with_folders(names: list[str], header: Row, body: list[Row], column: int, target: LabelledAudio) -> list[str]:
    """Put columns of folders before the names. They are headed so, name the recording's folders, or tell people."""
    if any("/" in name or "\\" in name for name in names):
        return names
    nearest = [part.casefold() for part in target.path.parent.parts[:-4:-1]]
    namesakes = [row for row, name in zip(body, names, strict=True) if names_recording(name, target)]
    depths = {}
    for at, heading in enumerate(header.cells[:_MOST_COLUMNS]):
        cells, is_person = (
            {row.cell(at).casefold() for row in body} - {""},
            _PERSON_HEADING.fullmatch(squeezed(heading)),
        )
        if at == column or meaning(heading)[0] or not cells or any(map(is_file_name, cells)):
            continue
        words = {cell for cell in cells if is_person or not (_is_time(cell) or target.known_label(cell))}
        is_telling = is_person and len({row.cell(at) for row in namesakes} - {""}) > 1
        if not words.isdisjoint(nearest) or is_telling or _FOLDER_HEADING.fullmatch(squeezed(heading)):
            depths[at] = next((depth for depth, folder in enumerate(nearest) if folder in words), 0)
    for at in sorted(depths, key=depths.__getitem__):
        names = [name and f"{folder}/{name}" for folder, name in zip(_filled_down(body, at), names, strict=True)]
    return names


def _by_person(header: Row, body: list[Row], target: LabelledAudio) -> list[str]:
    """Name each row's recording by its patient: alone, as a folder, or with another cell as in `13918_AV`."""
    column = next((at for at, cell in enumerate(header.cells) if _PERSON_HEADING.fullmatch(squeezed(cell))), None)
    people = [] if column is None else _filled_down(body, column)
    others = range(min(len(header.cells), _MOST_COLUMNS)) if people else ()
    joined = ([f"{each}_{row.cell(at)}" for each, row in zip(people, body, strict=True)] for at in others)
    for names in (people, *joined):
        if any(names_recording(name, target) for name in set(names)):
            return names
    if len(set(people)) > 1 and target.path.parent.name.casefold() not in map(str.casefold, people):
        raise ContentError(f"it covers several people, {listed(sorted(set(people)))}; add a column headed file")
    return [f"{each}/{target.path.name}" for each in people] if len(set(people)) > 1 else []
