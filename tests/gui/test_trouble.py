"""Bad files, odd files, missing devices and impatient users."""

import errno
import os
import threading
from unittest.mock import Mock

import miniaudio
import numpy as np
import pytest
import soundfile
from PySide6.QtWidgets import QMessageBox

from phonomark._formats.marks_file import marks_path, read_annotation
from phonomark._gui.context.preferences import MethodSetup
from phonomark._gui.dialogs.import_choices import UnknownLabelsDialog
from phonomark._gui.shell.launch import ErrorDialogHook
from phonomark._services.system.faults import log_path
from phonomark_algorithms._synthetic.simulate import simulate


def test_an_unreadable_or_deleted_file_is_named_and_the_rest_go_on(start, synthetic, tmp_path):
    """A file that was deleted after listing gets a plain message too, not "System error"."""
    (tmp_path / "a &lt;b&gt;.wav").write_text("no audio")
    gone, _ = synthetic("b.wav")
    good, _ = synthetic("c.wav")
    app = start(tmp_path, proposer="")
    assert app.document is None
    assert "a &lt;b&gt;.wav: " in app.notices
    gone.unlink()
    app.keys("PgDown")
    app.settle()
    assert "b.wav: " in app.notices
    assert "System error" not in app.notices
    app.keys("PgDown")
    app.settle()
    assert (app.document.recording.path, app.notices) == (good, "")


def test_silence_gives_no_marks_and_says_so(start, tmp_path):
    soundfile.write(tmp_path / "silence.wav", np.zeros(12_000), 4000)
    app = start(tmp_path / "silence.wav")
    app.keys("A", "Ctrl+2", "Ctrl+3", "Ctrl+1")
    app.settle()
    assert app.marks == ()
    assert "silent" in app.panel.doubts.empty
    assert "silent" in app.document.results.note("lihsd")


def test_the_live_channel_is_used_where_the_first_is_silent_and_marks_can_move_to_another(start, tmp_path):
    sound = simulate(duration_s=3.0).samples
    soundfile.write(path := tmp_path / "stereo.wav", np.column_stack((np.zeros_like(sound), sound)), 4000)
    app = start(path)
    assert app.document.recording.identity.channel == 1
    app.keys("A")
    app.settle()
    marks = app.marks
    app.choose(app.window.recording_view.heading.channel, "Channel 1")
    app.settle()
    app.button("Move them")
    app.close()
    again = start(path)
    assert (again.document.recording.identity.channel, again.marks) == (0, marks)
    assert marks


def test_accented_folder_and_cjk_name_open_save_and_export(start, synthetic):
    """Other tools fail to open, save or export under such names."""
    path, _ = synthetic("Estudo clínico/心音.wav")
    app = start(path, proposer="")
    app.click(app.at(1.0))
    app.keys("Ctrl+E")
    app.give_path(path.with_suffix(".txt"))
    assert read_annotation(marks_path(path, "ana")).marks == app.marks
    assert path.with_suffix(".txt").read_text("utf-8").split("\t")[2].startswith("S1")


def test_a_long_computation_shows_progress_and_can_be_cancelled(start, synthetic):
    """A long recording at a high rate must not freeze the window."""
    path, _ = synthetic(duration_s=60.0, rate_hz=44_100)
    app = start(proposer="", view="separate", setups={"lihsd": MethodSetup(changes={"trials": 1000})})
    app.window.workspace.open_paths([path])
    status = app.window.status
    app.wait(lambda: app.document and status.progress.isVisible() and status.bar.value() > 0)
    app.click(app.at(1.0))
    assert len(app.marks) == 1
    app.press(status.cancel)
    app.wait(lambda: app.services.analysis.running is None)
    assert app.document.results.note("lihsd").startswith("Cancelled")
    assert not status.progress.isVisible()


def test_switching_recordings_fast_shows_no_stale_result(start, synthetic, tmp_path):
    """Switching during a decomposition can abort numba, or show the last recording's result."""
    for index in range(4):
        synthetic(f"{index}.wav", duration_s=3.0 + index)
    app = start(tmp_path, view="separate")
    for key in ("PgDown", "PgDown", "PgUp", "PgDown", "PgDown", "PgUp"):
        app.keys(key)
        app.wait(lambda: app.document.recording.path == app.window.workspace.current)
    app.keys("PgDown", "PgUp", "PgUp", "PgDown")
    app.settle()
    stack = app.document.separator.stack.stack
    assert app.document.title == "2.wav"
    assert len(stack.filtered) / stack.rate_hz == pytest.approx(5.0, abs=0.01)
    assert 4 < app.proposals[-1].peak_s < 5
    assert app.notices == ""


def test_the_window_works_where_no_cache_can_be_written(start, synthetic, home, monkeypatch):
    """numba refuses to start where it has no writable cache folder."""
    (home / "cache").write_text("a file is no folder")
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    app = start(synthetic()[0])
    app.services.load_methods()
    app.wait(lambda: not app.services.idle.jobs)
    assert (bool(app.proposals), app.notices, app.services.compiler.busy) == (True, "", False)


def test_without_an_audio_device_all_else_works(start, synthetic, monkeypatch):
    """A missing device must not stop the program, and one plugged in later is found."""
    app = start(synthetic()[0], proposer="")
    with monkeypatch.context() as unplugged:
        unplugged.setattr(miniaudio, "PlaybackDevice", Mock(side_effect=miniaudio.MiniaudioError))
        app.keys("Space")
    assert "No loudspeaker" in app.window.status.message.text()
    app.click(app.at(1.0))
    assert len(app.marks) == 1
    app.keys("Space")
    app.wait(lambda: app.session.cursor_s > 0)


def test_a_full_disk_is_reported_and_quitting_asks_first(start, synthetic, monkeypatch):
    path, _ = synthetic()
    app = start(path, proposer="")
    real_fsync = os.fsync

    def full(descriptor):
        if threading.current_thread().name == "autosave":
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        real_fsync(descriptor)

    with monkeypatch.context() as patched:
        patched.setattr(os, "fsync", full)
        app.click(app.at(1.0))
        app.wait(lambda: app.window.status.saving.text() == "NOT SAVED")
        # The status can learn of the failure before the autosave thread's signal brings the notice.
        app.wait(lambda: "could not be saved" in app.notices)
        app.close()
        app.button("Stay", app.dialog(QMessageBox))
    app.focus()
    app.keys("Ctrl+S")
    app.wait(lambda: app.window.status.saving.text() == "Saved")
    assert read_annotation(marks_path(path, "ana")).marks == app.marks


def test_an_undo_is_not_called_saved_while_the_undone_edit_is_being_written(start, synthetic):
    app = start(synthetic()[0], proposer="")
    app.click(app.at(1.0))
    app.settle()
    disk, save = threading.Event(), app.session.work.store.save
    app.session.work.store.save = lambda annotation: disk.wait() and save(annotation)
    app.click(app.at(2.0))
    app.keys("Ctrl+Z")
    shown = app.window.status.saving.text()
    disk.set()
    assert shown == "Saving…"


def test_after_damage_the_last_good_version_is_offered(start, synthetic):
    path, _ = synthetic()
    app = start(path, proposer="")
    app.click(app.at(1.0))
    app.settle()
    marks = app.marks
    app.click(app.at(2.0))
    app.settle()
    app.close()
    marks_path(path, "ana").write_text("{ broken")
    again = start(path)
    assert "damaged" in again.notices
    again.button("Restore")
    assert again.marks[:1] == marks


def test_a_second_window_on_the_same_file_is_told(start, synthetic):
    path, _ = synthetic()
    first = start(path, proposer="")
    first.click(first.at(1.0))
    first.settle()
    second = start(path)
    second.click(second.at(2.0))
    second.settle()
    assert "window" in second.notices
    assert read_annotation(marks_path(path, "ana")).marks == first.marks


def test_an_unexpected_error_gets_a_calm_dialog_and_a_log(start):
    app = start()
    ErrorDialogHook(app.window)(KeyError, KeyError("surprise"), None)
    text = app.dialog(QMessageBox).text()
    assert "Traceback" not in text
    assert str(log_path()) in text
    assert "surprise" in log_path().read_text()


def test_importing_lists_what_it_left_out(start, synthetic, tmp_path):
    app = start(synthetic()[0], proposer="")
    (tmp_path / "labels.txt").write_text("1,0\t1,1\tlub\n1,05\t1,05\tdub\n2,0\t2,1\tcough\n")
    app.keys("Ctrl+I")
    app.give_path(tmp_path / "labels.txt")
    unknown = app.dialog(UnknownLabelsDialog)
    app.choose(unknown.choices["cough"], "Leave out")
    app.button("Import", unknown)
    app.settle()
    assert [(mark.label, mark.origin.kind, mark.origin.source) for mark in app.marks] == [
        ("S1", "imported", "labels.txt")
    ]
    assert "S2 at 1.05 s" in app.notices
