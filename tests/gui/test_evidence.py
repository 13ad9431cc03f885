"""The forms of the sound, the spectrogram, the calipers and the flags."""

import json
from itertools import combinations

import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest

from phonomark._formats.audio import write_wav
from phonomark._formats.disk.home import settings_folder
from phonomark._gui.context.preferences import load_preferences
from phonomark._gui.lanes.spectrogram import SpectrogramLane
from phonomark._model.blind import Blinding
from phonomark._model.marking.marks import Mark
from tests.algorithms.test_display import BURSTS_S, RATE_HZ, under_rumble


@pytest.fixture
def app(start, tmp_path):
    samples = under_rumble().samples
    write_wav(tmp_path / "rumble.wav", samples / np.abs(samples).max(), RATE_HZ)
    return start(tmp_path / "rumble.wav", proposer="")


def test_one_control_sets_what_is_drawn_and_heard_and_a_click_snaps_alike_in_each(app, monkeypatch):
    played, peaks_s, drawn = [], set(), []
    monkeypatch.setattr(app.services.player, "play", lambda track, *_, **__: played.append(track))
    for title in ("Clear", "As recorded", "Bell", "Diaphragm"):
        app.view.grab()
        assert (app.window.toolbar.form.currentText(), app.lane().subtitle) == (title, title)
        drawn.append(app.document.trace.track)
        app.document.playback.play((0, 1))
        app.document.playback.close()
        app.click(app.at(BURSTS_S[2] + 0.025))
        peaks_s.add(app.marks[0].peak_s)
        app.keys("Ctrl+Z", "1", "V")
        app.settle()
    assert played == drawn
    assert len(set(drawn)) == 4
    assert np.array_equal(drawn[1].samples, app.document.recording.samples)
    assert list(peaks_s) == [pytest.approx(BURSTS_S[2], abs=0.004)]


def test_the_calipers_read_a_selection_as_it_is_dragged_and_the_pointer(app):
    app.hold(app.at(0.8), app.at(0.9), app.at(1.1))
    (length,) = (text for _, text in app.view.calipers())
    assert int(length.split()[1]) == pytest.approx(300, abs=8)
    app.release(app.at(1.1))
    lane = app.lane(SpectrogramLane)
    share = dict(app.document.spectrogram.ticks())[200]
    QTest.mouseMove(app.view.viewport(), app.at(4.0, (1 - share) * lane.frame().rect.height(), lane))
    time_s, _, hz, _ = app.view.calipers()[-1][1].split()
    assert (float(time_s), float(hz)) == (pytest.approx(4.0, abs=0.01), pytest.approx(200, abs=5))


def test_the_contrast_slider_darkens_the_spectrogram_and_is_kept(app):
    def darkness():
        image = app.view.viewport().grab(app.lane(SpectrogramLane).sceneBoundingRect().toRect()).toImage()
        return 255 - np.frombuffer(image.constBits(), np.uint8).mean()

    before, slider = darkness(), app.view.contrast
    app.press_at(slider, slider.width() - 2, slider.height() // 2)
    assert darkness() > 1.05 * before
    app.close()
    assert load_preferences().contrast > 1


def test_no_flag_hides_another_and_each_can_be_picked(app):
    sounds = {"S4": 0.94, "S1": 1.0, "click": 1.04, "A2": 1.29, "S2": 1.3, "P2": 1.33, "snap": 1.38, "S3": 1.42}
    spans = [Mark("murmur", 3.0, 2.8, 3.2), Mark("unusable", 3.0, 2.5, 3.5), Mark("rub", 3.0, 2.9, 3.1)]
    app.session.edit(lambda editor: editor.add("Mark", [*(Mark(*each) for each in sounds.items()), *spans]))
    flags = app.lane().flag_boxes()
    assert len(flags) == 11
    assert not any(
        one.adjusted(1, 0, -1, 0).intersects(other.adjusted(1, 0, -1, 0))
        for one, other in combinations(flags.values(), 2)
    )
    for mark, flag in flags.items():
        app.click(flag.center().toPoint() + QPoint(0, round(app.lane().y())))
        assert app.session.selected_marks == {mark}


def test_every_chosen_label_has_a_button_that_looks_active(app):
    more = app.window.toolbar.more
    for key, text in (("C", "click ▾"), ("O", "snap ▾"), ("5", "A2 ▾"), ("1", "More ▾")):
        app.keys(key)
        assert (more.text(), more.isChecked()) == (text, key != "1")


@pytest.mark.parametrize(
    ("filtering", "form", "laptop"), [("none", "clear", False), ("bell", "bell", False), ("laptop", "clear", True)]
)
def test_the_settings_of_1_1_0_keep_their_meaning(filtering, form, laptop):
    settings_folder().mkdir(parents=True, exist_ok=True)
    stored = {"blind": True, "listening": {"gain_db": 6.0, "filter": filtering, "speed": 0.5}}
    (settings_folder() / "window.json").write_text(json.dumps(stored))
    load_preferences().save()
    kept = load_preferences()
    assert (kept.form, kept.listening.laptop, kept.listening.gain_db, kept.listening.speed) == (form, laptop, 6, 0.5)
    assert Blinding(kept.hide_names, kept.hide_proposals) == Blinding(True, True)
