import json
from dataclasses import replace

import pytest
from PySide6.QtTest import QTest

from phonomark._formats.audio import audio_identity
from phonomark._formats.labels import write_labels
from phonomark._gui.dialogs.study_scores import StudyScoresDialog
from phonomark._gui.lanes.strip import MethodLane
from phonomark._model.marking.marks import Mark
from tests.gui.driver import LEFT, NO_KEY
from tests.studies import BEATS, always_find, label, rate, record

ONLY_NEURAL = {"method_lanes": {"neural"}, "overlays_chosen": True, "view": "compare"}


def method_that_finds(marks):
    return f"def segment(samples, rate_hz):\n    return {[(m.label, m.start_s, m.peak_s, m.end_s) for m in marks]}\n"


def add_lane(app, *texts):
    """Click through the Add lane menu."""
    menu = app.panel.add_menu
    for text in texts:
        menu.popup(app.window.pos())
        action = next(action for action in menu.actions() if action.text().startswith(text))
        # In PySide6 6.8, `action.menu()` would hand the submenu to Python, which deletes it.
        submenus = [each for each in menu.children() if each.property("title") == action.text()]
        if not submenus:
            QTest.mouseClick(menu, LEFT, NO_KEY, menu.actionGeometry(action).center())
        menu.hide()
        menu = submenus[-1] if submenus else None


def lane_titles(app):
    return [lane.title for lane in app.view.lanes if isinstance(lane, MethodLane)]


def figures(app, key):
    return [each.text() for each in app.panel.table.figures[key]]


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Two recordings with labels, in which every built-in method but LiHSD finds exactly those."""
    always_find(monkeypatch)
    for seed, name in enumerate("ab"):
        label(record(tmp_path / "study" / f"{name}.wav", seed))
    return tmp_path / "study"


@pytest.fixture
def with_reference(start, synthetic):
    """A recording beside labels with one sound renamed, one left out and one added."""
    path, truth = synthetic()
    marks = [Mark(event.label, event.peak_s, event.start_s, event.end_s) for event in truth]
    last_s2 = max(index for index, mark in enumerate(marks[:-2]) if mark.label == "S2")
    extra_s = (marks[last_s2].peak_s + marks[last_s2 + 1].peak_s) / 2
    extra = Mark("S1", extra_s, extra_s - 0.02, extra_s + 0.02)
    labels = [*marks[:2], replace(marks[2], label="S2"), *marks[3:5], *marks[6:], extra]
    app = start(**ONLY_NEURAL | {"method_lanes": {"neural", "hha"}})
    write_labels(path.with_suffix(".csv"), labels, "csv", audio_identity(path))
    return app.open(path), len(marks), extra_s


def test_compare_shows_errors_goes_to_them_and_counts_own_marks(with_reference):
    app, count, extra_s = with_reference
    assert sorted(error.kind for error in app.panel.errors.rows) == ["false", "miss", "swapped"]
    assert figures(app, "neural")[:2] == [f"{100 * (count - 2) / count:.1f}", "3"]
    app.click(app.at(extra_s, 28, app.lane(MethodLane)))
    assert app.session.cursor_s == pytest.approx(extra_s)
    app.keys("A")
    app.settle()
    assert figures(app, "neural") == ["100*", "0", "100"]
    assert (
        app.panel.table.footnote.text() == f"* {count} of {count} gold marks were accepted from Neural, and flatter it."
    )


def test_lanes_working_and_settings_are_switched(with_reference):
    app, _, _ = with_reference
    app.press(app.panel.table.switches["hha"][0])
    assert lane_titles(app) == ["Neural"]
    app.choose(app.panel.lane, "EEMD/K")
    app.settle()
    app.tab(app.panel.tabs, "Working")
    before = len(app.view.lanes)
    app.press(app.panel.working.switch)
    assert len(app.view.lanes) > before
    assert app.panel.working.tables[0].rows
    app.tab(app.panel.tabs, "Settings")
    app.settle()
    robust = app.document.results.found["eemdk"]
    app.type(app.panel.settings.form.fields["trials"], "10")
    app.keys("Return")
    app.settle()
    assert lane_titles(app) == ["Neural", "EEMD/K trials 10"]
    assert app.document.results.found["eemdk"].events != robust.events
    app.press(app.panel.settings.form.reset)
    app.settle()
    assert app.document.results.found["eemdk"].events == robust.events


def test_overlays_are_on_at_first_also_with_the_settings_of_1_0_0_and_stay_off_once_unticked(start, study, home):
    app = start()
    app.close()
    stored = {"view": "compare", "hint_seen": True, "method_lanes": [], "method_overlays": []}
    (home / "settings" / "window.json").write_text(json.dumps(stored))
    app = start(study)
    ticked = [key for key, (_, overlay) in app.panel.table.switches.items() if overlay.isChecked()]
    assert ticked == ["hha", "eemdk"]
    for key in ticked:
        before = app.view.viewport().grab().toImage()
        app.press(app.panel.table.switches[key][1])
        assert app.view.viewport().grab().toImage() != before
    app.close()
    assert not start(record(study.parent / "other" / "a.wav")).services.lanes.switched_on("overlay")


def test_a_method_lies_beside_itself_and_only_its_own_study_remembers_that(start, study):
    app = start(study, **ONLY_NEURAL | {"method_lanes": {"hha"}})
    add_lane(app, "Paper preset", "HHA")
    add_lane(app, "Other settings", "HHA")
    app.settle()
    app.focus()
    app.type(app.panel.settings.form.fields["smoothing_hz"], "10")
    app.keys("Return")
    app.settle()
    assert lane_titles(app) == ["HHA", "HHA paper", "HHA 10 Hz"]
    assert app.services.preferences.setup("hha").changes == {}
    app.open(record(study.parent / "other" / "a.wav"))
    assert lane_titles(app) == ["HHA"]
    app.press(app.panel.table.switches["hha"][0])
    app.close()
    app = start(study)
    assert lane_titles(app) == ["HHA", "HHA paper", "HHA 10 Hz"]
    app.choose(app.panel.lane, "HHA paper")
    app.press(app.panel.remove)
    assert lane_titles(app) == ["HHA", "HHA 10 Hz"]


def test_a_python_file_is_a_lane_that_follows_edits_and_whose_hang_costs_nothing_else(start, study):
    file, began = study / "mine.py", study / "began"
    file.write_text(f"open({str(began)!r}, 'w').close()\nwhile True: pass\n")
    app = start(study, **ONLY_NEURAL)
    assert not began.exists()
    add_lane(app, "Python file")
    app.give_path(file)
    app.wait(began.exists)
    key = app.panel.lane.currentData()
    app.press(app.panel.table.switches["sse"][0])
    app.wait(lambda: figures(app, "sse")[0] == "100")
    assert app.document.results.note(key) == "Computing…"

    (study / "saving").write_text("def segment(samples, rate_hz):\n    return 1 / 0\n")
    (study / "saving").replace(file)
    app.wait(lambda: app.panel.errors.empty.startswith("Line 2: ZeroDivisionError"))
    file.write_text(method_that_finds(BEATS[:4]))
    app.wait(lambda: figures(app, key)[:2] == ["66.7", "4"])
    assert lane_titles(app) == ["Neural", "SSE", "mine"]

    app.menu("blind")
    app.settle()
    assert (app.document.results.by_lane, lane_titles(app)) == ({}, [])


def test_outside_results_are_a_lane_and_a_column_and_the_tables_are_saved(start, study, tmp_path):
    (tmp_path / "theirs").mkdir()
    label(tmp_path / "theirs" / "a.wav", BEATS[1:])
    label(tmp_path / "theirs" / "b.wav", BEATS[:4])
    app = start(study, **ONLY_NEURAL)
    add_lane(app, "Folder of results")
    app.give_path(tmp_path / "theirs")
    assert figures(app, app.panel.lane.currentData())[:2] == ["93.3", "1"]

    app.menu("study_scores")
    dialog = app.dialog(StudyScoresDialog)
    app.wait(dialog.save.isEnabled)
    assert [(row[0], round(row[3].value, 1)) for row in dialog.methods.table.rows] == [
        ("Neural", 100),
        ("theirs", 81.5),
    ]
    app.tab(dialog.tabs, "Difference")
    assert dialog.difference.text() == "F1 of theirs less F1 of Neural: -18.5 (-33.3 to -6.7)."
    app.press(dialog.save)
    app.give_path(tmp_path / "difference.md")
    assert "| 81.5 | 100.0 | -18.5 (-33.3 to -6.7) |\n| b.wav | 8 | 66.7 | 100.0 | -33.3 |" in (
        tmp_path / "difference.md"
    ).read_text("utf-8")
    app.tab(dialog.tabs, "Tolerance")
    assert len(dialog.chart.box.addedItems) == 2
    app.tab(dialog.tabs, "Recordings")
    app.press(dialog.save)
    app.give_path(tmp_path / "recordings.csv")
    lines = (tmp_path / "recordings.csv").read_text("utf-8").splitlines()
    assert lines[:2] == ["Recording,Sounds,Lowest,Neural,theirs", "b.wav,8,66.667,100.0,66.667"]
    app.click_row(dialog.recordings.table, 0)
    app.settle()
    assert app.document.title == "b.wav"


def test_a_consensus_that_is_out_of_date_says_so(start, study):
    for rater, marks in (("ben", BEATS), ("cem", BEATS), ("consensus", BEATS[:4])):
        rate(study / "a.wav", rater, marks)
    app = start(study, **ONLY_NEURAL)
    assert app.panel.gold.findText("Rater consensus (out of date)") > 0
    app.menu("study_scores")
    dialog = app.dialog(StudyScoresDialog)
    app.choose(dialog.gold, "Rater consensus")
    app.wait(dialog.save.isEnabled)
    app.tab(dialog.tabs, "Recordings")
    assert dialog.recordings.table.rows[0][-1] == "out of date"
    assert "a.consensus.marks.json: the consensus is out of date" in dialog.problems.text()
