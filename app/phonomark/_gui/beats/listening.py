"""Hearing a row or the typical beat, and going from a row to its place in the recording."""

from phonomark._gui.beats.stacker import Stacker
from phonomark._gui.document.document import Document
from phonomark_algorithms._intervals import NONE

_INSIDE_S = 0.001


def current_row(document: Document, stacker: Stacker) -> int | None:
    """Return the row that the playhead is in, once that has left the very start of the recording."""
    stack, rows, cursor_s = stacker.stack, stacker.rows, document.session.cursor_s
    return rows.row_at(stack, cursor_s) if stack and rows and cursor_s > 0 else None


def play_row(document: Document, stacker: Stacker, row: int, *, loop: bool = False) -> None:
    """Play a row's own time, and leave the playhead in the row."""
    if (stack := stacker.stack) and (rows := stacker.rows):
        home_s = _home_s(stacker, row)
        document.session.move_cursor(home_s)
        document.playback.play(rows.own_span(stack, row), home_s, loop=loop)


def toggle_typical_loop(document: Document, stacker: Stacker) -> None:
    """Play the most typical beat again and again, or stop that."""
    typical, rows = stacker.typical, stacker.rows
    if document.playback.loops_always:
        document.playback.toggle()
    elif typical and rows:
        play_row(document, stacker, rows.beats.tolist().index(typical.likest_beat), loop=True)
        if document.playback.playing:
            document.services.say(f"Looping beat {typical.likest_beat + 1}, the one most like the typical beat.")
    else:
        document.services.say("There is no typical beat yet.")


def open_in_annotate(document: Document, stacker: Stacker, row: int) -> None:
    """Switch to the Annotate view, with a row's time in the middle."""
    if (stack := stacker.stack) and (rows := stacker.rows):
        start_s, end_s = rows.own_span(stack, row)
        if document.playback.playing:
            document.playback.toggle()
        document.go_to((start_s + end_s) / 2)
        document.session.move_cursor(_home_s(stacker, row))
        document.services.view_wanted.emit("annotate")


def _home_s(stacker: Stacker, row: int) -> float:
    """Return where the playhead rests in a row: on its S1, or just inside a row that has none."""
    stack, rows = stacker.stack, stacker.rows
    assert stack is not None
    assert rows is not None
    beat = rows.beats[row]
    return float(rows.starts_s[row] + _INSIDE_S if beat == NONE else max(stack.warp.s1_s[beat], _INSIDE_S))
