"""Editing rows, fitting edges, one beat as the example and unmarked sounds, with real mouse and key events."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QPoint

from phonomark._gui.beats.rows_lane import RowsLane
from phonomark._model.marking.marks import Origin, accepted
from tests.gui.test_beats import give, labelled, main_sounds, on_row, on_typical, stacked, stacker, typical

__all__ = ["stacked"]


def peaks_s(items):
    return [item.peak_s for item in items]


def with_murmurs(app, truth):
    give(app, [accepted(event, "neural") for event in truth if event.label == "murmur"])


def test_the_chosen_rows_stay_in_place_and_take_e_u_x_and_delete(stacked):
    app, truth = stacked()
    with_murmurs(app, truth)
    app.choose(app.panel.order, "Unlikeness, oddest first")
    app.view.setFocus()
    order, s1 = stacker(app).rows.beats.tolist(), labelled(app, "S1")
    app.click(on_row(app, order[0], x=140))
    chosen = sorted(order[3:6])

    def with_chosen(key):
        app.drag(on_row(app, order[3], x=140), on_row(app, order[5], x=140))
        app.wait(lambda: stacker(app).is_current)
        assert stacker(app).rows.beats.tolist() == order
        app.keys(key)
        app.settle()
        marks = app.marks
        app.keys("Ctrl+Z")
        app.settle()
        return marks

    assert peaks_s(mark for mark in with_chosen("E") if mark.ectopic) == [s1[beat].peak_s for beat in chosen]
    unsure = [mark for mark in with_chosen("U") if mark.unsure]
    assert sorted(set(stacker(app).stack.beats_at(np.array(peaks_s(unsure))))) == chosen
    gone = {replace(mark, unsure=False, origin=Origin("accepted", "neural")) for mark in unsure}
    assert {mark.label for mark in gone} == {"S1", "S2", "murmur"}
    assert set(with_chosen("Del")) == set(app.marks) - gone
    after = set(with_chosen("X"))
    assert set(app.marks) - after == gone
    assert {mark.label for mark in after - set(app.marks)} == {"unusable"}


def test_a_stray_is_dragged_in_its_row(stacked):
    app, _ = stacked("normal")
    before, lane, rows = app.marks, app.lane(RowsLane), stacker(app).rows
    s2 = labelled(app, "S2")[4]
    x = lane.frame().x(s2.peak_s - rows.origins_s[rows.beats.tolist().index(4)])
    start = on_row(app, 4, x=round(x))
    app.drag(start, start + QPoint(40, 3))
    (moved,) = set(app.marks) - set(before)
    assert moved.peak_s == pytest.approx(s2.peak_s + 40 * lane.frame().seconds_per_px, abs=0.002)
    assert (moved.label, moved.origin.kind, stacker(app).is_chosen.all()) == ("S2", "adjusted", True)


def test_a_drag_that_misses_a_grip_changes_nothing_and_a2_is_followed_by_p2(stacked):
    app, truth = stacked()
    with_murmurs(app, truth)
    before, start = app.marks, on_typical(app, typical(app, "murmur").start_s + 0.03)
    for key in ("1", "M"):
        app.keys(key)
        app.drag(start, start + QPoint(13, 0))
        app.settle()
        assert app.marks == before
    app.keys("5")
    app.click(on_typical(app, typical(app, "S2").peak_s))
    assert app.document.tool.label == "P2"


def test_edges_are_fitted_by_one_key_and_proposals_can_arrive_so(start, synthetic):
    app = start(synthetic()[0])
    proposed = app.proposals
    app.keys("Shift+E")
    app.settle()
    fitted = app.marks
    assert peaks_s(fitted) == pytest.approx(peaks_s(proposed), abs=1e-6)
    assert [mark.end_s for mark in fitted] != pytest.approx([event.end_s for event in proposed], abs=0.005)
    app.keys("Ctrl+Z")
    app.menu("fit_proposals")
    app.settle()
    assert app.marks == ()
    assert [event.end_s for event in app.proposals] == pytest.approx([mark.end_s for mark in fitted], abs=0.002)


def test_three_clicks_and_one_key_mark_every_beat_in_blind_mode(start, synthetic):
    path, truth = synthetic(kind="systolic-murmur")
    app, sounds = start(path, blind=True), main_sounds(truth)
    for sound in sounds[2:5]:
        app.click(app.at(sound.peak_s))
    own = app.marks
    app.keys("Shift+R")
    app.settle()
    assert [mark.label for mark in app.marks] == [sound.label for sound in sounds]
    assert peaks_s(app.marks) == pytest.approx(peaks_s(sounds), abs=0.03)
    assert {mark.origin for mark in set(app.marks) - set(own)} == {Origin("example")}
    assert (app.session.annotation.sighted, app.session.annotation.saw_proposals) == (False, False)
    assert not app.document.checker.unmarked
    app.keys("Ctrl+Z")
    assert (app.marks, app.proposals) == (own, ())


def test_where_no_heart_is_heard_one_beat_is_asked_for(start, tmp_path):
    soundfile.write(tmp_path / "noise.wav", np.random.default_rng(0).normal(0, 0.1, 12_000), 2000)
    assert "Mark one beat" in start(tmp_path / "noise.wav").notices


@pytest.fixture
def with_a_click(start, synthetic):
    path, truth = synthetic(duration_s=8.0)
    samples, rate_hz = soundfile.read(path)
    clicks_s = np.array([event.peak_s + 0.15 for event in truth if event.label == "S1"])
    offsets_s = np.arange(len(samples))[:, None] / rate_hz - clicks_s
    samples += 0.2 * (np.exp(-((offsets_s / 0.004) ** 2)) * np.cos(2 * np.pi * 300 * offsets_s)).sum(axis=1)
    soundfile.write(path, 0.7 * samples, rate_hz)
    app = start(path, proposer="", view="beats")
    give(app, main_sounds(truth))
    return app, clicks_s


def test_an_unmarked_sound_outlasts_a_is_mentioned_by_finish_and_is_marked_by_one_key(with_a_click):
    app, clicks_s = with_a_click
    app.keys("A", "F")
    assert "A click?" in app.question().text()
    app.answer("Show me")
    app.keys("Return")
    app.settle()
    assert peaks_s(labelled(app, "click"))[:8] == pytest.approx(clicks_s[:8], abs=0.01)
    assert not app.document.doubts


def test_an_unmarked_sound_is_dismissed_for_good_on_the_typical_beat(with_a_click):
    app, _ = with_a_click
    before, path = app.marks, app.document.recording.path
    app.click(on_typical(app, 0.15, 48))
    app.keys("Del")
    app.settle()
    assert (app.marks, app.document.doubts) == (before, [])
    app.session.edit(lambda editor: editor.delete("Delete", before[:4]))
    assert not app.open(path).document.checker.unmarked
