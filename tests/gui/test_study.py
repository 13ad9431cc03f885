import csv
import json
import statistics

from PySide6.QtCore import Qt

from phonomark._formats.marks_file import marks_path, read_annotation
from phonomark._gui.dialogs.export_study import ExportStudyDialog
from phonomark._gui.dialogs.rater import RaterDialog
from phonomark._gui.lanes.strip import StripLane

SHIFT = Qt.KeyboardModifier.ShiftModifier
NOTE = "=1+1 <script>alert(1)</script>"


def mark_by_hand(app, sounds):
    for key, time_s in sounds:
        app.keys(key)
        app.click(app.at(time_s), SHIFT)


def finish(app):
    """The marks lie beside the heart's real sounds, which the checks may rightly ask about."""
    app.keys("F")
    app.settle()
    if app.question():
        app.answer("It is meant")


def test_two_simulated_raters_one_blind_agree_adjudicate_and_export(start, synthetic, tmp_path):
    folder = tmp_path / "study"
    paths = [synthetic(f"study/{name}.wav", seed=seed)[0] for seed, name in enumerate(("murmur/a", "normal/b"))]
    shared = [("1", 0.5), ("2", 0.8), ("1", 1.5), ("2", 1.8), ("1", 2.5), ("2", 2.8)]

    app = start(folder, rater="ana")
    app.type(app.panel.notes, NOTE)
    app.keys("Esc")
    app.choose(app.window.recording_view.heading.proposer, "None")
    app.view.setFocus()
    for _ in paths:
        mark_by_hand(app, [*shared, ("1", 3.5), ("2", 3.8)])
        finish(app)

    app.press(app.window.status.buttons["blind"])
    app.settle()
    app.menu("rater")
    dialog = app.dialog(RaterDialog)
    app.type(dialog.name, "bo")
    app.button("OK", dialog)
    app.settle()
    app.focus()
    app.keys("Ctrl+4", "Ctrl+3", "R")
    assert app.services.view == "annotate"
    assert not any(isinstance(lane, StripLane) for lane in app.view.lanes)
    assert (app.document.results.found, app.document.others.raters, app.proposals) == ({}, {}, ())
    assert [entry.name for entry in app.window.workspace.entries.values()] == ["Recording 1", "Recording 2"]
    for _ in paths:
        # 20 ms later than ana, with one sound named otherwise and one missed.
        mark_by_hand(app, [*((key, time_s + 0.02) for key, time_s in shared), ("2", 3.52)])
        app.keys("F")
        app.answer("It is meant")
    work = {rater: [read_annotation(marks_path(path, rater)) for path in paths] for rater in ("ana", "bo")}
    assert [(each.blind, each.sighted, each.state) for each in work["bo"]] == [(True, False, "finished")] * 2
    assert not any(each.blind for each in work["ana"])

    app.press(app.window.status.buttons["blind"])
    app.settle()
    app.keys("Ctrl+4")
    app.choose(app.panel.scope, "the whole study")
    app.settle()
    # In each recording 6 sounds are named alike, of 8 and 7. Of the 8 places, ana has 4 S1 and 4 S2; bo 3 and 4.
    observed, chance = 6 / 8, (4 * 3 + 4 * 4) / 8**2
    differences_ms = [
        1000 * (b.peak_s - a.peak_s)
        for one, other in zip(work["ana"], work["bo"], strict=True)
        for a, b in zip(one.marks[:6], other.marks[:6], strict=True)
    ]
    figures = {name: label.text() for name, label in app.panel.figures.items()}
    assert figures["F1"] == f"{100 * 2 * 6 / (8 + 7):.1f}"
    assert figures["Kappa"] == f"{(observed - chance) / (1 - chance):.2f}"
    assert figures["Timing"].startswith(f"{statistics.mean(differences_ms):+.1f} ms")

    app.button("Adjudicate", app.panel)
    app.settle()
    for _ in paths:
        assert len(app.marks) == 6
        app.keys("N")
        while app.document.adjudicator.open:
            count = len(app.marks)
            app.keys("Alt+1")
            assert len(app.marks) > count
        assert [mark.origin.raters for mark in app.marks] == [("ana", "bo")] * 6 + [("ana",)] * 2
        finish(app)

    app.menu("export_study")
    app.choose(app.dialog(ExportStudyDialog).raters, "All raters")
    app.button("Export", app.dialog(ExportStudyDialog))
    app.settle()
    out = tmp_path / "study export"
    with (out / "manifest.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert sorted((row["rater"], row["blind"]) for row in rows) == sorted(
        [("ana", "no"), ("bo", "yes"), ("consensus", "no")] * 2
    )
    assert {row["notes"] for row in rows} == {"", f"'{NOTE}"}
    assert NOTE in json.dumps(json.loads((out / "manifest.json").read_text("utf-8")))

    app.focus()
    app.menu("report_study")
    app.give_path(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "&lt;script&gt;alert(1)" in page
    assert "<script>alert" not in page


def test_the_work_list_filters_sorts_and_prepares_the_next(start, synthetic, tmp_path):
    paths = [synthetic(name, duration_s=3.0, seed=seed)[0] for seed, name in enumerate(("a.wav", "b.wav", "sub/c.wav"))]
    app = start(tmp_path)
    listing = app.window.work_list
    app.wait(lambda: set(app.window.workspace.doubt_counts) == set(paths))
    assert paths[1] in app.window.lookahead.prepared
    app.keys("Shift+X")
    app.settle()
    app.choose(listing.filter, "To do")
    assert listing.table.rows == paths[1:]
    app.choose(listing.filter, "All")
    header = listing.table.horizontalHeader()
    for _ in range(2):
        app.press_at(header.viewport(), 20, 8)
    assert listing.table.rows == paths[::-1]
    app.type(listing.search, "SUB")
    app.click_row(listing.table, 0)
    app.settle()
    assert app.document.recording.path == paths[2]
