"""The Separate view, on synthetic recordings."""

import time
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMessageBox

from phonomark._formats.marks_file import marks_path, read_annotation
from phonomark._formats.study.bands_file import bands_path, read_bands
from phonomark._gui.context.preferences import MethodSetup
from phonomark._gui.lihsd.median_beats import MedianBeats
from phonomark._gui.lihsd.part_lane import PartLane
from phonomark._gui.lihsd.stack_lane import StackLane
from phonomark._services.analysis.analyzer import Analyzer
from phonomark._services.lihsd import expert_choices, segment_with
from phonomark_algorithms._methods.lihsd import choices_in


@pytest.fixture
def app(start, synthetic, tmp_path):
    for seed, name in enumerate(("a.wav", "more/b.wav", "more/c.wav")):
        synthetic(f"study/{name}", duration_s=4, seed=seed)
    return start(tmp_path / "study", view="separate", proposer="lihsd")


def hold_threshold(app, level):
    lane = app.lane(PartLane)
    start, end = (app.at(2, lane.level_y(y), lane) for y in (app.document.separator.choices.fundamental_level, level))
    app.hold(start, (start + end) / 2, end)
    return end


def hold_range(app, _level):
    lane = app.lane(StackLane)
    start, end = (lane.range_cell("fundamental", n).center().toPoint() + QPoint(0, round(lane.y())) for n in (8, 7))
    app.hold(start, end)
    return end


def set_threshold(app, level):
    app.release(hold_threshold(app, level))
    app.settle()


def carry(app, action, answer=""):
    menu = app.panel.carry.menu()
    menu.popup(app.window.pos())
    QTest.mouseClick(
        menu, Qt.MouseButton.LeftButton, pos=menu.actionGeometry(getattr(app.panel.carry, action)).center()
    )
    if answer:
        app.button(answer, app.dialog(QMessageBox))
    app.settle()
    app.focus()


@pytest.mark.parametrize(
    ("hold", "interrupt"),
    [
        (hold_threshold, lambda app: app.keys("Ctrl+1", "Ctrl+2")),
        (hold_threshold, lambda app: app.view.clearFocus()),
        (hold_range, lambda app: app.keys("Ctrl+1", "Ctrl+2")),
    ],
    ids=["threshold, other view", "threshold, focus lost", "range, other view"],
)
def test_an_interrupted_drag_leaves_no_unsaved_choice_on_screen(app, hold, interrupt):
    separator, proposals = app.document.separator, app.proposals
    before = separator.choices
    end = hold(app, 0.85)
    app.settle()
    assert separator.choices != before
    interrupt(app)
    app.release(end)
    app.settle()
    assert (separator.choices, app.session.annotation.separation) == (before, None)
    assert separator.parts.separation.segmentation.events == proposals == app.proposals
    assert app.panel.boxes["fundamental"][2].value() == pytest.approx(100 * before.fundamental_level, abs=0.5)


def test_undo_in_the_middle_of_a_drag_ends_it(app):
    before, proposals = app.document.separator.choices, app.proposals
    set_threshold(app, 0.4)
    end = hold_threshold(app, 0.85)
    app.keys("Ctrl+Z")
    app.release(end)
    app.settle()
    assert (app.document.separator.choices, app.proposals) == (before, proposals)


def test_accepting_lihsds_own_proposals_saves_the_choices_that_made_them(app):
    proposals, recording = app.proposals, app.document.recording
    app.keys("A")
    app.settle()
    assert read_annotation(marks_path(recording.path, "ana")).separation.choices == app.document.separator.choices
    assert segment_with(Analyzer(cache=False), recording, expert_choices(recording.path, "ana")).events == proposals
    app.button("Propose again")
    assert app.session.annotation.separation
    app.keys("Ctrl+Z")
    assert (app.marks, app.session.annotation.separation) == ((), None)


def test_choices_carry_to_the_next_recording_only_and_can_be_undone_there(app):
    set_threshold(app, 0.4)
    bands = app.document.separator.bands().bands
    carry(app, "to_next")
    separator = app.document.separator
    assert app.document.recording.path.name == "b.wav"
    assert app.session.annotation.separation.choices == separator.choices == choices_in(separator.stack.stack, bands)
    app.keys("Ctrl+Z")
    app.settle()
    assert separator.choices.fundamental_level < 0.2
    app.keys("PgDown")
    app.settle()
    assert app.document.separator.source == "proposal"


def test_bands_carried_to_the_study_hold_wherever_nothing_else_was_chosen(app, tmp_path):
    set_threshold(app, 0.4)
    carry(app, "to_study")
    bands = read_bands(bands_path(tmp_path / "study", "ana")).bands
    assert bands.fundamental_level == pytest.approx(0.4, abs=0.02)
    app.keys("PgDown")
    app.settle()
    separator, recording = app.document.separator, app.document.recording
    assert separator.choices == choices_in(separator.stack.stack, bands)
    assert app.panel.source.text().startswith(f"Your bands for the study: fundamental {bands.fundamental_hz[0]:.0f}–")
    assert app.session.annotation.state == "new"
    assert segment_with(Analyzer(), recording, expert_choices(recording.path, "ana")).events == app.proposals

    app.button("Propose again")
    app.settle()
    assert (separator.source, separator.choices.fundamental_level < 0.2) == ("recording", True)
    carry(app, "use_here")
    assert separator.choices.fundamental_level == bands.fundamental_level
    app.keys("PgDown")
    app.settle()
    carry(app, "forget", "Forget the bands")
    assert app.document.separator.source == "proposal"
    assert expert_choices(app.document.recording.path, "ana") is None


def test_a_damaged_bands_file_is_named_and_the_proposal_is_used(start, synthetic, tmp_path):
    bands_path(tmp_path, "ana").write_text("{")
    app = start(synthetic(duration_s=4)[0], view="separate")
    assert "lihsd-bands.ana.json" in app.notices
    assert app.document.separator.choices


def test_the_stack_shows_while_the_rhythm_decoder_still_compiles(start, synthetic, monkeypatch):
    app, ready = start(proposer="", method_lanes={"hha", "lihsd"}), set()

    def wait(_self, control, group="all"):
        while group not in ready:
            control.step(0)
            time.sleep(0.005)

    monkeypatch.setattr(type(app.services.compiler), "wait", wait)
    monkeypatch.setattr(type(app.services.compiler), "busy", property(lambda _: "all" not in ready))
    app.window.workspace.open_paths([synthetic(duration_s=4)[0]])
    app.wait(lambda: app.document)
    app.keys("Ctrl+2")
    separator = app.document.separator
    app.wait(lambda: separator.stack)
    assert "first launch" in separator.note
    sketch = separator.stack.stack
    ready.add("ensembles")
    app.wait(lambda: separator.stack.stack.energy_shares[-1])
    assert abs(np.corrcoef(sketch.imfs[:4].sum(axis=0), separator.stack.stack.filtered)[0, 1]) > 0.9
    assert separator.choices is None
    ready.add("all")
    app.wait(lambda: separator.choices)


def test_another_decomposition_keeps_the_experts_band_and_not_the_imf_numbers(app):
    separator = app.document.separator
    set_threshold(app, 0.5)
    bands = separator.bands().bands
    separator.change_setup(MethodSetup("robust", {"decomposition": "ceemdan"}))
    app.settle()
    saved = app.session.annotation.separation
    assert saved.choices == choices_in(separator.stack.stack, bands)
    assert saved.settings.get("decomposition", "ceemdan") == "ceemdan"

    app.services.preferences.setups.clear()
    separator.change_setup(MethodSetup("robust", {**separator.setup.changes, "trials": 20}))
    assert app.services.preferences.setup("lihsd").changes == {"trials": 20}


@pytest.fixture
def sick(start, synthetic):
    return start(synthetic(kind="systolic-murmur", duration_s=5)[0], view="separate")


def hint_at(app, time_s, lane):
    hints = []
    app.view.hinted.connect(hints.append)
    QTest.mouseMove(app.view.viewport(), app.at(time_s, 10, lane))
    app.wait(lambda: hints)
    return hints[-1]


def test_marks_give_the_cycles_on_show_but_never_those_that_are_scored(sick):
    app, separator = sick, sick.document.separator
    assert app.panel.cycles.text() == "Cycles: LiHSD's own S1 and S2."
    assert MedianBeats.of(app.document).source == "proposed"
    separator.commit("Hide the sounds", replace(separator.choices, fundamental=(8, 8), fundamental_level=1.0))
    app.settle()
    assert app.panel.tiles.values["murmur_ms"].text() == "unknown"
    assert "Mark S1 and S2" in hint_at(app, app.proposals[4].peak_s, app.lane(PartLane, 1))
    scored = app.document.results.found["lihsd"]

    app.keys("A")
    app.settle()
    beats = sum(mark.label == "S1" for mark in app.marks)
    assert app.panel.cycles.text() == f"Cycles: your {beats} marked beats."
    assert MedianBeats.of(app.document).caption == f"{beats} marked beats"
    assert app.panel.tiles.captions["murmur_ms"].text() == "Systolic murmur"
    assert app.document.results.found["lihsd"] is scored
    assert scored.measures.murmur_location is None

    app.press(app.panel.fit)
    app.settle()
    assert app.panel.source.text().startswith("Fitted. Agreement with your marks: S1 and S2 100%")
    assert separator.choices.fundamental[0] < 4


def test_plain_crossing_detects_what_was_set_aside_for_this_recording_alone(sick):
    app, separator = sick, sick.document.separator
    separator.commit("Raise the line", replace(separator.choices, murmur_level=0.93))
    app.settle()
    choices, set_aside = separator.choices, separator.parts.separation.murmurs_set_aside
    assert app.panel.tiles.values["murmur_ms"].text() == "none"
    time_s = set_aside["it fills less than 20% of this systole"][1].mean()
    assert "less than 20% of this systole" in hint_at(app, time_s, app.lane(PartLane, 1))
    raised = replace(choices, fundamental_level=0.3)
    app.press_at(app.panel.plain, 8, app.panel.plain.height() // 2)
    app.settle()
    events = separator.parts.separation.segmentation.events
    assert any(event.label == "murmur" and event.start_s < time_s < event.end_s for event in events)
    assert (separator.choices, app.services.preferences.setup("lihsd").changes) == (raised, {})
    app.focus()
    app.keys("Ctrl+Z")
    app.settle()
    assert not app.panel.plain.isChecked()
    assert separator.parts.separation.murmurs_set_aside.keys() == set_aside.keys()


def test_a_drag_on_finished_work_leaves_the_saved_choices_on_screen(sick):
    before = sick.document.separator.choices
    sick.keys("A", "F")
    sick.settle()
    set_threshold(sick, 0.6)
    assert sick.document.separator.choices == before
