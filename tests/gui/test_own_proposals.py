"""A researcher's own method or results as the source of proposals, on synthetic recordings."""

from phonomark._formats.audio import audio_identity
from phonomark._formats.labels import write_labels
from phonomark._model.marking.marks import Mark, Origin
from tests.studies import always_find, record


def choose_source(app, entry, path):
    box = app.window.recording_view.heading.proposer
    app.choose(box, entry, opens_dialog=True)
    app.give_path(path)
    app.wait(lambda: app.proposals and app.document.proposer.settled)


def test_a_folder_of_results_proposes_in_its_own_study_and_is_credited(start, tmp_path, monkeypatch):
    always_find(monkeypatch)
    first, other = record(tmp_path / "study" / "a.wav"), record(tmp_path / "other" / "b.wav")
    (results := tmp_path / "round 2").mkdir()
    write_labels(results / "a.csv", [Mark("S1", 0.5), Mark("S2", 0.8, 0.77, 0.83)], "csv", audio_identity(first))
    app = start(first.parent, method_lanes=set())
    choose_source(app, "Folder of results…", results)
    assert app.window.recording_view.heading.proposer.currentText() == "round 2"
    app.keys("A")
    app.settle()
    origin = Origin("accepted", "round 2")
    assert app.marks == (Mark("S1", 0.5, origin=origin), Mark("S2", 0.8, 0.77, 0.83, origin=origin))
    app.open(other)
    assert app.document.proposer.method == "neural"
    app.open(first.parent)
    assert app.window.recording_view.heading.proposer.currentText() == "round 2"


def test_a_python_file_named_like_a_built_in_method_is_not_credited_to_that(start, tmp_path, monkeypatch):
    always_find(monkeypatch)
    (file := tmp_path / "hha.py").write_text("def segment(samples, rate_hz):\n    return [('S1', 0.1, 0.2, 0.3)]\n")
    app = start(record(tmp_path / "study" / "a.wav"), method_lanes=set())
    choose_source(app, "Python file…", file)
    app.keys("A")
    app.settle()
    assert app.marks == (Mark("S1", 0.2, 0.1, 0.3, origin=Origin("accepted", "hha.py")),)
