"""The Beats view and "Repeat in every beat", with real mouse and key events."""

import os
import time
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMenu

from phonomark import read_marks
from phonomark._formats.marks_file import marks_path, read_annotation
from phonomark._gui.beats.lanes import TypicalEcgLane
from phonomark._gui.beats.rows_lane import RowsLane
from phonomark._gui.beats.typical_lane import TypicalLane
from phonomark._gui.lanes.glyphs import lay_out_flags
from phonomark._gui.lanes.lane import Pointer
from phonomark._model.marking.marks import Mark, accepted
from phonomark._model.marking.reshaping import span
from phonomark_algorithms._intervals import NONE

LEFT, NO_KEY = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


def stacker(app):
    return app.window.recording_view.stacker


def typical(app, label):
    return next(each.mark for each in stacker(app).typical.marks if each.mark.label == label)


def on_typical(app, time_s, y=None):
    return app.at(time_s, y, app.lane(TypicalLane))


def on_row(app, beat, x=300):
    lane = app.lane(RowsLane)
    return QPoint(x, round(lane.y() + lane.row_rect(stacker(app).rows.beats.tolist().index(beat)).center().y()))


def labelled(app, label):
    return [mark for mark in app.marks if mark.label == label]


def give(app, marks):
    app.session.edit(lambda editor: editor.add("Accept", marks))
    app.settle()


def main_sounds(events):
    return [accepted(event, "neural") for event in events if event.label in ("S1", "S2")]


def drag_across_systole(app):
    app.keys("M")
    app.drag(on_typical(app, typical(app, "S1").end_s), on_typical(app, typical(app, "S2").start_s))


@pytest.fixture
def stacked(start, synthetic):
    """Return a function that opens a synthetic recording in the Beats view, with its true S1 and S2 as marks."""

    def open_stacked(kind="systolic-murmur", duration_s=8.0, view="beats", **options):
        path, truth = synthetic(kind=kind, duration_s=duration_s, **options)
        app = start(path, proposer="", view=view)
        give(app, main_sounds(truth))
        return app, truth

    return open_stacked


def test_one_drag_marks_the_murmur_of_a0002_and_one_undo_removes_it(start, real):
    app = start(real("a0002", "adult-ecg"))
    give(app, main_sounds(app.proposals))
    app.choose(app.window.recording_view.heading.proposer, "None")
    before = app.marks
    app.keys("Ctrl+5")
    app.settle()
    assert app.lane(TypicalEcgLane)
    drag_across_systole(app)
    app.settle()
    systoles = [(s1, s2) for s1, s2 in pairwise(before) if (s1.label, s2.label) == ("S1", "S2")]
    filled = [
        any(abs(m.start_s - s1.end_s) < 0.04 and abs(m.end_s - s2.start_s) < 0.04 for m in labelled(app, "murmur"))
        for s1, s2 in systoles
    ]
    assert len(systoles) >= 26
    assert sum(filled) >= 0.9 * len(labelled(app, "S1"))
    assert set(app.marks) - set(labelled(app, "murmur")) == set(before)
    assert {mark.origin.kind for mark in labelled(app, "murmur")} == {"repeated"}
    app.keys("Ctrl+Z")
    assert app.marks == before

    app.wait(lambda: len(app.document.r_peaks.peaks_s))
    app.choose(app.panel.alignment, "R peak of the ECG")
    rows, r_peaks_s = stacker(app).rows, app.document.r_peaks.peaks_s
    zeros_s = rows.origins_s[rows.beats != NONE] + rows.zero_s
    assert np.mean(np.abs(zeros_s[:, None] - r_peaks_s).min(axis=1) < 1e-6) > 0.9


def s1_end_errors_ms(marks, labels):
    own = [mark for mark in marks if mark.label == "S1"]
    pairs = ((min(own, key=lambda m: abs(m.peak_s - label.peak_s)), label) for label in labels if label.label == "S1")
    return [1000 * abs(mark.end_s - label.end_s) for mark, label in pairs if abs(mark.peak_s - label.peak_s) <= 0.06]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_one_drag_brings_back_s1_ends_that_are_30_ms_late_in_real_recordings(start, real, data):
    app, errors_ms = start(view="beats"), []
    for source in sorted((data / "circor-dev").glob("*.wav"))[::12][: 20 if os.environ.get("PHONOMARK_FULL") else 5]:
        app.open(real(source.stem))
        labels, marks = read_marks(source.with_suffix(".tsv"), app.document.recording), main_sounds(app.proposals)
        give(app, [replace(mark, end_s=mark.end_s + 0.03) if mark.label == "S1" else mark for mark in marks])
        late, end_s = app.marks, typical(app, "S1").end_s
        app.drag(on_typical(app, end_s, 30), on_typical(app, end_s - 0.03, 30))
        app.settle()
        errors_ms.append([s1_end_errors_ms(each, labels) for each in (marks, late, app.marks)])
    before_ms, late_ms, after_ms = (np.median(np.concatenate(each)) for each in zip(*errors_ms, strict=True))
    worst_ms = max(np.median(after) - np.median(before) for before, _, after in errors_ms if before)
    print(
        f"Median error: {before_ms:.1f}, {late_ms:.1f} late, {after_ms:.1f} mended; worst recording {worst_ms:+.1f} ms"
    )
    assert late_ms > before_ms + 10
    assert after_ms <= before_ms + 3
    assert worst_ms <= 6


def test_a_row_is_played_and_opened_and_the_typical_beat_loops_at_quarter_speed(stacked):
    app, _ = stacked()
    playback, s1 = app.document.playback, labelled(app, "S1")
    app.click(on_row(app, 3))
    assert playback.playing == pytest.approx((s1[3].peak_s - 0.2, s1[4].peak_s - 0.2), abs=0.03)
    app.keys("Down")
    assert playback.playing[0] < s1[4].peak_s < playback.playing[1]
    app.keys("T", "Shift+H")
    assert (playback.loops_always, app.services.preferences.listening.speed) == (True, 0.25)
    assert playback.playing == pytest.approx(stacker(app).stack.spans[stacker(app).typical.likest_beat])
    app.button("¼×", app.window.toolbar)
    assert app.services.preferences.listening.speed == 1
    app.keys("T")
    assert not playback.playing
    QTest.mouseDClick(app.view.viewport(), LEFT, NO_KEY, on_row(app, 8))
    assert app.services.view == "annotate"
    assert app.document.viewport.start_s < s1[8].peak_s < app.document.viewport.end_s
    assert app.view.hasFocus()


def test_only_chosen_beats_are_edited(stacked):
    app, _ = stacked()
    app.drag(on_row(app, 2), on_row(app, 5))
    app.click(on_row(app, 3, x=10))
    app.click(on_row(app, 7), Qt.KeyboardModifier.ControlModifier)
    app.wait(lambda: stacker(app).is_current)
    assert stacker(app).typical.beats.tolist() == [2, 4, 5, 7]
    app.menu("theme_dark")
    app.focus()
    app.settle()
    drag_across_systole(app)
    app.settle()
    peaks_s = np.array([mark.peak_s for mark in labelled(app, "murmur")])
    assert stacker(app).stack.beats_at(peaks_s).tolist() == [2, 4, 5, 7]
    app.keys("Ctrl+A")
    assert app.panel.count.text().startswith("all")


def test_a_drag_from_a_murmurs_edge_trims_it_but_one_right_across_draws_it_anew(stacked):
    app, truth = stacked()
    give(app, [accepted(event, "neural") for event in truth if event.label == "murmur"])
    old = typical(app, "murmur")
    app.keys("M")
    app.drag(on_typical(app, old.start_s + 0.002), on_typical(app, old.start_s + 0.042))
    app.settle()
    trimmed = typical(app, "murmur")
    assert (trimmed.start_s, trimmed.end_s) == pytest.approx((old.start_s + 0.04, old.end_s), abs=0.003)
    app.drag(on_typical(app, trimmed.start_s + 0.002), on_typical(app, old.end_s - 0.02))
    app.settle()
    new = typical(app, "murmur")
    assert (new.start_s, new.end_s) == pytest.approx((trimmed.start_s, old.end_s - 0.02), abs=0.006)


def test_beats_that_lack_the_sound_are_listed_and_can_be_marked_anyway(stacked):
    app, _ = stacked("normal")
    app.keys("3")
    app.click(on_typical(app, typical(app, "S2").peak_s + 0.2))
    app.settle()
    unheard = [beat for beat in app.panel.left_out.rows if beat.reason == "not heard"]
    assert (labelled(app, "S3"), len(unheard) >= 8) == ([], True)
    assert "not heard" in app.lane(RowsLane).hover(row_pointer(app, 2)).hint
    app.press(app.panel.mark_unheard)
    app.settle()
    assert len(labelled(app, "S3")) == len(unheard)


def row_pointer(app, beat):
    point = on_row(app, beat)
    return Pointer(point.x(), point.y() - app.lane(RowsLane).y(), 0.0, 0.0)


def test_the_menu_adds_a_sound_and_the_keys_nudge_relabel_delete_and_swap(stacked):
    app, truth = stacked("s3")
    lane = app.lane(TypicalLane)
    s1, s3 = ([event for event in truth if event.label == label] for label in ("S1", "S3"))
    QTest.mouseClick(
        app.view.viewport(), Qt.MouseButton.RightButton, NO_KEY, on_typical(app, s3[0].peak_s - s1[0].peak_s)
    )
    menu = app.dialog(QMenu)
    QTest.mouseClick(menu, LEFT, NO_KEY, menu.actionGeometry(menu.actions()[0]).center())
    app.focus()
    app.settle()
    found_s = np.array([mark.peak_s for mark in labelled(app, "S3")])
    assert found_s == pytest.approx([event.peak_s for event in s3], abs=0.016)
    app.click(on_typical(app, typical(app, "S3").peak_s, 12))
    app.keys("Right", "Right", "Right", "O")
    app.settle()
    assert [mark.peak_s for mark in labelled(app, "snap")] == pytest.approx(found_s + 0.006, abs=0.001)
    flags = lay_out_flags(lane.frame(), [typical(app, "S2"), typical(app, "snap")])
    app.click(flags[typical(app, "snap")].center().toPoint() + QPoint(0, round(lane.y())))
    app.keys("Del")
    app.settle()
    assert {mark.label for mark in app.marks} == {"S1", "S2"}
    app.keys("W")
    app.settle()
    assert [mark.peak_s for mark in labelled(app, "S2")] == pytest.approx([event.peak_s for event in s1], abs=1e-6)


def test_a_murmur_drawn_once_in_annotate_is_repeated_with_one_key(stacked):
    app, truth = stacked(view="annotate")
    true = [event for event in truth if event.label == "murmur"]
    give(app, [span("unusable", true[5].start_s, true[5].end_s)])
    app.keys("M")
    app.drag(app.at(true[1].start_s), app.at(true[1].end_s))
    app.keys("Shift+R")
    app.settle()
    murmurs = labelled(app, "murmur")
    assert [mark.start_s for mark in murmurs][:7] == pytest.approx([e.start_s for e in true[:5] + true[6:8]], abs=0.025)
    assert [mark.origin.kind for mark in murmurs[:3]] == ["repeated", "placed", "repeated"]
    app.button("Show the beats")
    app.settle()
    assert "unusable" in [beat.reason for beat in app.panel.left_out.rows]
    app.keys("Ctrl+Z")
    assert labelled(app, "murmur") == [murmurs[1]]


def test_in_blind_mode_the_beats_come_from_the_raters_own_marks(start, synthetic):
    path, truth = synthetic(kind="systolic-murmur")
    app = start(path, blind=True)
    app.keys("B")
    app.settle()
    assert (app.services.view, stacker(app).stack.count) == ("beats", 0)
    assert stacker(app).rows.ends_s[-1] == pytest.approx(6.0)
    s1, s2 = ([event for event in truth if event.label == label] for label in ("S1", "S2"))
    give(app, [Mark("S1", event.peak_s) for event in s1])
    own = app.marks
    app.click(on_typical(app, s2[0].peak_s - s1[0].peak_s))
    app.settle()
    app.drag(on_typical(app, 0.07), on_typical(app, 0.23))
    app.settle()
    app.drag(on_typical(app, 0.0, 12), on_typical(app, 0.03, 12))
    app.settle()
    assert len(labelled(app, "S2")) == len(s2)
    assert len(labelled(app, "murmur")) >= len(s2) - 1
    assert tuple(labelled(app, "S1")) == own
    assert "set by hand" in app.panel.outcome.text()
    assert (app.session.annotation.blind, app.session.annotation.sighted) == (True, False)


def test_an_edit_that_is_still_being_fitted_can_be_undone_and_is_not_lost_on_closing(stacked):
    app, _ = stacked()
    before = app.marks
    app.services.live.submit("Busy", until_cancelled, lambda _: None, urgent=True)
    app.keys("W", "Ctrl+Z")
    drag_across_systole(app)
    assert app.marks == before
    path = marks_path(app.document.recording.path, "ana")
    app.close()
    saved = read_annotation(path).marks
    assert set(before) < set(saved)
    assert sum(mark.label == "murmur" for mark in saved) >= 8


def until_cancelled(control):
    while True:
        time.sleep(0.01)
        control.step(0.0)


def test_a_long_recording_scrolls_to_the_playhead_and_is_saved_as_a_picture(stacked, tmp_path):
    app, _ = stacked("tachycardia", duration_s=60, rate_hz=1000)
    lane, rows = app.lane(RowsLane), stacker(app).rows
    assert app.view.scroll_bar.isVisible()
    app.keys("End")
    assert lane.shown.stop == len(rows) > lane.page_rows
    app.keys("Ctrl+Shift+P")
    app.give_path(tmp_path / "beats.png")
    assert QImage(str(tmp_path / "beats.png")).width() == 3 * lane.bounds.width()
