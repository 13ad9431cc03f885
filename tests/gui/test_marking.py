import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMenu

from phonomark._formats.audio import write_wav
from phonomark._formats.labels import read_labels
from phonomark._gui.context.preferences import MethodSetup

SHIFT = Qt.KeyboardModifier.ShiftModifier


@pytest.fixture
def bare(start, synthetic):
    """A window without proposals, and the true sounds."""
    path, truth = synthetic()
    return start(path, proposer=""), truth


def test_clicks_place_alternating_sounds_on_their_peaks(bare):
    """Guards against clicks on the plot placing no mark."""
    app, truth = bare
    sounds = truth[[event.label for event in truth].index("S1") :][:4]
    for event in sounds:
        app.click(app.at(event.peak_s + 0.025))
    assert [mark.label for mark in app.marks] == ["S1", "S2", "S1", "S2"]
    assert [mark.peak_s for mark in app.marks] == pytest.approx([event.peak_s for event in sounds], abs=0.012)
    app.keys("3")
    app.click(point := app.at(sounds[-1].peak_s + 0.15), SHIFT)
    assert app.marks[-1].label == "S3"
    assert app.marks[-1].peak_s == pytest.approx(app.lane().frame().time_s(point.x()), abs=1e-6)


def test_every_edit_by_keyboard_alone(bare):
    app, _ = bare
    app.keys(*["."] * 20, "P", "Alt+Left")
    (placed,) = app.marks
    assert placed.peak_s == pytest.approx(1.2, abs=0.041)
    if not app.session.selected_marks:
        app.keys("Alt+Right")
    app.keys("Right", "Right", "Ctrl+Left", "Ctrl+Shift+Right", "4", "U")
    (mark,) = app.marks
    assert (mark.label, mark.unsure) == ("S4", True)
    assert np.array([mark.start_s, mark.peak_s, mark.end_s]) - placed.peak_s == pytest.approx([0.006, 0.012, 0.018])
    app.keys("Del", "Home", *["Shift+Right"] * 5, "M")
    assert [(each.label, each.start_s, each.end_s) for each in app.marks] == [("murmur", 0, 0.3)]
    app.keys(*["Ctrl+Z"] * 20)
    assert app.marks == ()
    app.keys(*["Ctrl+Shift+Z"] * 20)
    assert [each.label for each in app.marks] == ["murmur"]


def test_a_murmur_over_a_sound_is_selected_and_deleted_apart(bare):
    """Guards against one deletion taking both of two overlapping marks."""
    app, _ = bare
    app.click(app.at(2.0), SHIFT)
    app.keys("M")
    app.drag(app.at(1.8), app.at(2.2))
    assert {mark.label for mark in app.marks} == {"S1", "murmur"}
    app.click(app.at(2.0, app.lane().bounds.height() - 12))
    app.keys("Del")
    assert [mark.label for mark in app.marks] == ["S1"]


def test_a_murmur_drawn_from_the_end_of_s1_leaves_that_sound_alone(start, synthetic):
    app = start(synthetic()[0])
    app.keys("A", "M")
    app.settle()
    sounds = app.marks
    s1, s2 = sounds[2:4]
    app.drag(app.at(s1.end_s), app.at(s2.start_s))
    (murmur,) = set(app.marks) - set(sounds)
    assert (murmur.label, len(app.marks)) == ("murmur", len(sounds) + 1)


def test_a_right_click_offers_what_fits_the_mark_under_it(bare):
    app, _ = bare
    app.click(app.at(1.0))
    QTest.mouseClick(app.view.viewport(), Qt.MouseButton.RightButton, pos=app.flag(app.marks[0]))
    menu = app.dialog(QMenu)
    offers = {action.text().partition("\t")[0]: action for action in menu.actions()}
    assert offers.keys().isdisjoint({"Accept the selected", "Relabel as S1", "Mark this stretch as murmur"})
    app.press_at(menu, *menu.actionGeometry(offers["Relabel as S3"]).center().toTuple())
    assert [mark.label for mark in app.marks] == ["S3"]


def test_w_swaps_the_sounds_in_a_dragged_selection(bare):
    app, _ = bare
    for time_s in (1.0, 1.3, 2.0, 2.3):
        app.click(app.at(time_s), SHIFT)
    app.drag(app.at(1.6), app.at(2.6))
    app.keys("W")
    assert [mark.label for mark in app.marks] == ["S1", "S2", "S2", "S1"]


def test_marks_dragged_past_the_ends_stop_there_and_export(bare, tmp_path):
    """Guards against a mark outside the recording breaking the export."""
    app, _ = bare
    for time_s, x in ((1.0, -300), (5.0, 3000)):
        app.click(point := app.at(time_s), SHIFT)
        app.drag(point, QPoint(x, point.y()))
    app.keys("Ctrl+E")
    app.give_path(tmp_path / "ends.csv")
    exported = read_labels(tmp_path / "ends.csv", app.document.recording.identity, "synthetic.wav")
    assert [mark.peak_s for mark in exported.marks] == [0.0, 6.0]


def test_dragging_an_edge_while_zoomed_moves_neither_view_nor_playhead(start, synthetic):
    """Guards against the view jumping under the hand that drags."""
    app = start(synthetic()[0])
    app.keys("A")
    app.settle()
    mark = app.marks[4]
    viewport = app.document.viewport
    viewport.show(mark.peak_s - 0.4, 0.8)
    before = (viewport.start_s, viewport.length_s, app.session.cursor_s)
    app.drag(app.at(mark.end_s), app.at(mark.end_s + 0.05))
    assert (app.marks[4].start_s, app.marks[4].peak_s) == (mark.start_s, mark.peak_s)
    assert app.marks[4].end_s == pytest.approx(mark.end_s + 0.05, abs=0.002)
    assert (viewport.start_s, viewport.length_s, app.session.cursor_s) == before


def test_typing_a_note_places_no_marks_and_undo_works_afterwards(bare):
    """Guards against typed text acting as commands, and against undo staying with the text field."""
    app, _ = bare
    app.click(app.at(1.0))
    app.type(app.panel.notes, "p1 fax, 2 m. w")
    assert (len(app.marks), app.session.annotation.notes) == (1, "p1 fax, 2 m. w")
    assert (app.session.annotation.state, app.document.tool.label) == ("begun", "S2")
    app.keys("Esc", "Ctrl+Z")
    assert (app.marks, app.session.annotation.notes) == ((), "p1 fax, 2 m. w")


def test_running_a_method_again_never_touches_marks(start, synthetic):
    """Guards against new proposals replacing the marks."""
    app = start(synthetic()[0], proposer="hha")
    app.keys("A")
    app.settle()
    marks, first = app.marks, app.document.results.found["hha"]
    app.services.preferences.setups["hha"] = MethodSetup("paper")
    app.keys("F5")
    app.settle()
    assert app.document.results.found["hha"].events != first.events
    assert app.marks is marks


def test_plot_playhead_and_export_agree_after_twenty_minutes(start, tmp_path):
    """Guards against times drifting apart in a long recording."""
    samples = np.zeros(1200 * 1001, np.float32)
    samples[1199 * 1001] = 0.5
    write_wav(tmp_path / "long.wav", samples, 1001)
    app = start(tmp_path / "long.wav", proposer="")
    app.keys("End")
    picture, point = app.view.viewport().grab().toImage(), app.at(1199.0, 60)
    assert app.services.theme.wave in {picture.pixelColor(point + QPoint(dx, 0)).name() for dx in (-1, 0, 1)}
    app.click(app.at(1199.02))
    app.click_row(app.panel.marks, 0)
    assert app.session.cursor_s == 1199.0
    app.keys("Ctrl+E")
    app.give_path(tmp_path / "long.csv")
    assert (tmp_path / "long.csv").read_text("utf-8-sig").splitlines()[1].split(",")[2].rstrip("0") == "1199."


@pytest.mark.parametrize("proposer", ["", "neural"])
def test_the_measures_follow_the_marks_with_and_without_proposals(start, synthetic, proposer):
    path, truth = synthetic()
    app = start(path, proposer=proposer)
    app.keys("A")
    app.settle()
    if not proposer:
        for event in truth[[event.label for event in truth].index("S1") :][:6]:
            app.click(app.at(event.peak_s))
        app.settle()
    systole, first = app.panel.tiles.values["t12_s"], next(mark for mark in app.marks if mark.label == "S1")
    second = app.marks[app.marks.index(first) + 1]
    assert float(systole.text().removesuffix(" s")) == pytest.approx(second.peak_s - first.peak_s, abs=0.03)
    app.keys(*["Ctrl+Z"] * 6)
    app.choose(app.window.recording_view.heading.proposer, "None")
    app.settle()
    assert systole.text() == "–"


def test_the_hint_follows_what_changes_under_a_resting_mouse(start, synthetic):
    app = start(synthetic()[0])
    event, hints = next(event for event in app.proposals[2:] if event.label == "S1"), [""]
    app.view.hinted.connect(hints.append)
    QTest.mouseMove(app.view.viewport(), app.flag(event))
    app.click(app.flag(event))
    app.wait(lambda: hints[-1].startswith("Proposed S1"))
    app.keys("2")
    app.wait(lambda: hints[-1].startswith(f"S2 at {event.peak_s:.3f} s"))
    app.keys("Del")
    app.wait(lambda: hints[-1].startswith("Click to place"))
    assert app.view.viewport().cursor().shape() == Qt.CursorShape.CrossCursor
    app.keys("4")
    app.wait(lambda: hints[-1].startswith("Click to place S4"))
