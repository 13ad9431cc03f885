"""The window's questions about recordings and label files that leave something open."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from phonomark._formats.marks_file import annotations_of
from phonomark._gui.dialogs.import_choices import LabelRateDialog, TierDialog, UnknownLabelsDialog
from phonomark._gui.dialogs.signal_choice import SignalDialog
from phonomark._services.study.gold import checked_annotation
from tests.formats.samples import thumps


def confirm(app, dialog):
    QTest.keyClick(dialog, Qt.Key.Key_Return)
    app.settle()


def test_rate_and_signal_are_asked_once_for_a_folder_and_marks_follow_a_corrected_rate(start, tmp_path):
    columns = np.column_stack([thumps(2000, 4, 0.1), thumps(2000, 4)])
    for name in ("1.csv", "2.csv"):
        np.savetxt(tmp_path / name, columns, "%.4f", ",", header=f"a,b\n# {name}", comments="")
    app = start(tmp_path, proposer="")
    dialog = app.dialog(SignalDialog)
    confirm(app, dialog)
    assert (dialog.isVisible(), app.document) == (True, None)
    app.press(dialog.signals["b"])
    app.type(dialog.rate, "2 kHz")
    confirm(app, dialog)
    app.focus()
    app.window.workspace.open_recording(second := tmp_path / "2.csv")
    app.settle()
    assert (app.document.recording.path, app.document.recording.identity.channel) == (second, 1)

    app.keys("1")
    app.click(app.at(1.3))
    app.settle()
    app.menu("signal_answer")
    app.type((dialog := app.dialog(SignalDialog)).rate, "1000")
    confirm(app, dialog)
    assert (app.document.recording.duration_s, app.marks[0].peak_s) == (8, pytest.approx(2.6, abs=0.03))
    assert checked_annotation(annotations_of(second)["ana"], second).marks == app.marks

    app.window.workspace.open_recording(tmp_path / "1.csv")
    app.settle()
    for answer, duration_s in (("Cancel", 8), ("Read them all at 2000 Hz", 4)):
        app.focus()
        app.menu("signal_answer")
        app.type((dialog := app.dialog(SignalDialog)).rate, "2000")
        confirm(app, dialog)
        assert "other recordings, with 1 set of marks (0 finished)" in app.question().text()
        app.answer(answer)
        assert app.document.recording.duration_s == duration_s


def test_importing_asks_for_the_rater_and_then_about_unknown_labels(start, synthetic, tmp_path):
    app = start(synthetic()[0], proposer="")
    (tmp_path / "two.csv").write_text("rater,label,peak_s\nA,S1,0.4\nB,S1,0.5\nB,B2,0.8\nB,cough,1.5\nB,x,2.5\n")
    app.menu("import_labels")
    app.give_path(tmp_path / "two.csv")
    tiers = app.dialog(TierDialog)
    assert not tiers.import_button.isEnabled()
    app.press(tiers.boxes["B"])
    app.button("Import", tiers)
    unknown = app.dialog(UnknownLabelsDialog)
    app.choose(unknown.choices["B2"], "Read as S2")
    app.choose(unknown.choices["x"], "Leave out")
    app.button("Import", unknown)
    app.settle()
    assert [(mark.label, mark.peak_s) for mark in app.marks] == [("S1", 0.5), ("S2", 0.8), ("cough", 1.5)]


def test_importing_states_asks_for_their_rate(start, synthetic, tmp_path):
    app = start(synthetic()[0], proposer="")
    np.save(tmp_path / "states.npy", np.repeat([4, 1, 2, 3, 4], [35, 7, 14, 7, 30]))
    app.menu("import_labels")
    app.give_path(tmp_path / "states.npy")
    dialog = app.dialog(LabelRateDialog)
    app.type(dialog.rate, "70")
    confirm(app, dialog)
    assert [(mark.label, mark.start_s) for mark in app.marks] == [("S1", 0.5), ("S2", 0.8)]
