"""Ways in which a gold standard could go wrong without a word, on synthetic recordings."""

import errno
import os
import threading
import time

import numpy as np
import pytest
import soundfile
from PySide6.QtWidgets import QMessageBox

from phonomark._formats.marks_file import marks_path, read_annotation
from phonomark._services.system.faults import log_path
from phonomark_algorithms import simulate
from tests.gui.driver import held
from tests.studies import BEATS, always_find, rate, record


def adjudicate(app):
    app.window.commands["adjudicate"].trigger()
    app.settle()
    app.focus()


def test_the_consensus_takes_in_what_a_rater_adds_later(start, tmp_path):
    path = record(tmp_path / "a.wav")
    rate(path, "ana")
    rate(path, "ben", BEATS[:2], "begun")
    app = start(path, proposer="")
    adjudicate(app)
    assert len(app.marks) == 2
    adjudicate(app)
    rate(path, "ben")
    adjudicate(app)
    assert (len(app.marks), app.document.adjudicator.open) == (len(BEATS), [])


def test_a_lagging_consensus_shows_in_the_work_list_and_finishing_looks_again(start, tmp_path):
    paths = [record(tmp_path / f"{name}.wav", seed) for seed, name in enumerate("ab")]
    for path in paths:
        for rater in ("ana", "ben"):
            rate(path, rater)
    app = start(tmp_path, proposer="")
    adjudicate(app)
    app.keys("F")
    app.settle()
    for path in paths:
        rate(path, "ben", BEATS[:-1])
    app.keys("F")
    app.settle()
    assert (app.session.annotation.state, len(app.document.adjudicator.open)) == ("begun", 1)
    adjudicate(app)
    adjudicate(app)
    table = app.window.work_list.table.model()
    assert [table.index(row, 1).data() for row in (0, 1)] == ["out of date", "begun"]


@pytest.mark.parametrize("state", ["finished", "unusable"])
def test_a_rater_without_marks_has_a_vote(start, tmp_path, state):
    path = record(tmp_path / "a.wav")
    for rater in ("ana", "ben"):
        rate(path, rater)
    rate(path, "cem", (), state)
    app = start(path, proposer="")
    adjudicate(app)
    assert app.marks == ()
    assert set(app.document.adjudicator.open[0].options) == {"ana", "ben", "cem"}


@pytest.fixture
def study(start, tmp_path, monkeypatch):
    """A window with nothing open, whose methods all find `BEATS`, and two recordings."""
    always_find(monkeypatch)
    paths = [record(tmp_path / f"{name}.wav", seed) for seed, name in enumerate("ab")]
    return start(visible_s=2.0), paths


def open_unfinished(app, path):
    app.window.workspace.open_paths([path.parent])
    app.wait(lambda: app.document)


def test_accept_in_view_means_the_view_at_the_key_press(study):
    app, (path, _) = study
    with held(app.services.analysis):
        open_unfinished(app, path)
        app.keys("Ctrl+Return", "End")
    app.settle()
    assert [mark.peak_s for mark in app.marks] == [mark.peak_s for mark in BEATS[:4]]


def test_leaving_waits_for_a_promised_accept(study):
    app, (first, second) = study
    with held(app.services.analysis):
        open_unfinished(app, first)
        app.keys("A", "PgDown")
        app.wait(lambda: not app.services.files.jobs)
    app.wait(lambda: app.document.recording.path == second)
    app.settle()
    assert len(read_annotation(marks_path(first, "ana")).marks) == len(BEATS)
    assert app.marks == ()


def test_quitting_waits_for_a_promised_accept(study):
    app, (path, _) = study
    with held(app.services.analysis):
        open_unfinished(app, path)
        app.keys("A")
        app.window.close()
    app.wait(lambda: not app.window.isVisible())
    assert len(read_annotation(marks_path(path, "ana")).marks) == len(BEATS)


def test_undo_takes_back_a_waiting_accept_and_not_the_edit_before_it(study):
    app, (path, _) = study
    app.open(path).click(app.flag(BEATS[0]))
    with held(app.services.live):
        app.keys("Right", "A", "Ctrl+Z")
    app.settle()
    (nudged,) = app.marks
    app.keys("Ctrl+Z", "Ctrl+Y")
    assert app.marks == (nudged,)


def test_an_edit_drops_a_waiting_accept_aloud(study):
    app, (path, _) = study
    app.open(path).click(app.flag(BEATS[0]))
    with held(app.services.live):
        app.keys("Right", "A", "Right")
    app.settle()
    assert len(app.marks) == 1
    assert "“Accept all” was not carried out" in app.notices


def test_quitting_asks_when_the_save_in_flight_fails(start, synthetic, monkeypatch):
    def fail_late(_descriptor):
        time.sleep(0.2)
        raise OSError(errno.EIO, os.strerror(errno.EIO))

    app = start(synthetic()[0], proposer="")
    with monkeypatch.context() as patched:
        patched.setattr(os, "fsync", fail_late)
        app.click(app.at(1.0))
        app.window.close()
        assert app.window.isVisible()
        app.button("Quit and lose them", app.dialog(QMessageBox))
    assert not app.window.isVisible()


def test_looking_at_another_channel_changes_no_work_and_keeps_undo(start, tmp_path):
    sound = simulate(duration_s=3.0).samples
    soundfile.write(path := tmp_path / "stereo.wav", np.column_stack((sound, 0.5 * sound)), 4000)
    app = start(path)
    app.keys("A", "F")
    app.settle()
    saved = marks_path(path, "ana").read_bytes()
    app.choose(app.window.recording_view.heading.channel, "Channel 2")
    app.settle()
    assert (app.document.recording.identity.channel, marks_path(path, "ana").read_bytes()) == (1, saved)
    app.keys("Ctrl+Z", "Ctrl+Z")
    assert app.marks == ()


def test_restoring_a_version_keeps_the_notes_and_undo_brings_back_just_them(start, tmp_path):
    path = record(tmp_path / "a.wav")
    rate(path, "ana", notes="earlier").write_text("{")
    app = start(path, proposer="")
    app.type(app.panel.notes, "typed since")
    app.button("Restore it")
    assert (len(app.marks), app.panel.notes.toPlainText()) == (len(BEATS), "earlier\ntyped since")
    app.keys("Esc", "Ctrl+Z")
    assert (app.marks, app.panel.notes.toPlainText()) == ((), "typed since")
    app.keys("Ctrl+Y")
    assert app.session.annotation.notes == "earlier\ntyped since"


def test_an_unexpected_failure_of_a_save_reaches_the_log(start, synthetic, monkeypatch):
    def surprise(_descriptor):
        if threading.current_thread().name == "autosave":
            raise RuntimeError("surprise")

    app = start(synthetic()[0], proposer="")
    with monkeypatch.context() as patched:
        patched.setattr(os, "fsync", surprise)
        app.click(app.at(1.0))
        app.wait(lambda: app.window.status.saving.text() == "NOT SAVED")
    app.keys("Ctrl+S")
    app.wait(lambda: app.window.status.saving.text() == "Saved")
    assert "in surprise" in log_path().read_text()


@pytest.fixture
def slipped(study, monkeypatch):
    """One S1 was deleted by mistake, and the rest accepted."""
    # `BEATS` do not lie on the recording's sounds, which would be asked about too.
    monkeypatch.setattr("phonomark._gui.document.checker.Checker._unmarked_among", lambda *_: [])
    app, (path, _) = study
    app.open(path).click(app.flag(BEATS[2]))
    app.keys("Del", "A")
    app.settle()
    return app


def test_two_s2_in_a_row_are_listed_and_can_be_called_meant(slipped):
    app = slipped
    assert [doubt.reason[:15] for doubt in app.panel.doubts.rows] == ["Two S2 in a row"]
    app.keys("N", "Return")
    app.settle()
    assert not app.panel.doubts.rows
    app.keys("F")
    assert (app.question(), app.session.annotation.state) == (None, "finished")


@pytest.mark.parametrize(("answer", "meant"), [("Show me", 0), ("It is meant", 1)])
def test_finishing_mentions_a_slip_once(slipped, answer, meant):
    app = slipped
    app.keys("F")
    assert app.session.annotation.state == "begun"
    assert "Two S2 in a row" in app.question().text()
    app.answer(answer)
    app.keys("F")
    app.settle()
    saved = read_annotation(marks_path(app.document.recording.path, "ana"))
    assert (app.question(), saved.state, len(saved.dismissed_checks)) == (None, "finished", meant)


def test_a_second_quick_f_does_not_pass_over_the_warning(study):
    app, (path, _) = study
    app.open(path).click(app.flag(BEATS[2]))
    with held(app.services.live):
        app.keys("Del", "A", "F", "F")
    app.settle()
    assert app.session.annotation.state == "begun"
    app.answer("It is meant")
    assert read_annotation(marks_path(path, "ana")).dismissed_checks


def test_the_consensus_is_on_the_channel_of_its_raters(start, tmp_path):
    sound = simulate(duration_s=4.0).samples
    soundfile.write(path := tmp_path / "stereo.wav", np.column_stack((sound, 0.5 * sound)), 4000)
    for rater in ("ana", "ben"):
        rate(path, rater, channel=1)
    adjudicate(start(path, rater="cem", proposer=""))
    assert read_annotation(marks_path(path, "consensus")).audio.channel == 1
