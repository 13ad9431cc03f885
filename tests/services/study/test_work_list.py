import subprocess
import sys

import pytest

from phonomark._services.study.reader import read_study
from phonomark._services.study.study_agreement import study_agreement
from phonomark._services.study.work_list import list_work
from tests.studies import BEATS, rate, record


def list_study(paths, rater, marks_folder=None):
    return list(list_work(read_study(paths, marks_folder), rater).entries)


def test_the_list_gives_this_raters_progress_and_names_the_others(tmp_path):
    first, _, nested = (record(tmp_path / name, seed) for seed, name in enumerate(("a2.wav", "a10.wav", "診療/a2.wav")))
    rate(first, "Anna", site="Mitral")
    rate(first, "Ben", BEATS[:2], "begun")
    rate(nested, "Ben", (), "unusable")
    assert [(e.name, e.state, e.mark_count, e.raters, e.site) for e in list_study(tmp_path, "anna")] == [
        ("a2.wav", "finished", 8, ("Anna", "Ben"), "Mitral"),
        ("a10.wav", "new", 0, (), ""),
        ("診療/a2.wav", "new", 0, ("Ben",), ""),
    ]
    assert [(e.name, e.state) for e in list_study([first, nested], "Ben")] == [
        ("a2.wav", "begun"),
        ("診療/a2.wav", "unusable"),
    ]
    assert list_study([], "Ben") == []


@pytest.mark.parametrize("content", [b"", b'{"format": "phono', b"\xff\x00\x01", b"[]"])
def test_a_damaged_marks_file_is_listed_as_a_problem(tmp_path, content):
    rate(record(tmp_path / "a.wav"), "Anna").write_bytes(content)
    rate(record(tmp_path / "b.wav", 1), "Anna")
    damaged, sound = list_study(tmp_path, "Anna")
    assert (damaged.state, sound.state, sound.problem) == ("begun", "finished", "")
    assert "a.Anna.marks.json" in damaged.problem


def test_marks_are_found_in_a_folder_of_their_own(tmp_path):
    (marks := tmp_path / "marks").mkdir()
    rate(record(tmp_path / "audio" / "a.wav"), "Anna", marks_folder=marks)
    assert [entry.state for entry in list_study(tmp_path / "audio", "Anna", marks)] == ["finished"]


def test_listing_needs_no_heavy_library():
    heavy = "{'scipy', 'numba', 'matplotlib'} & set(sys.modules)"
    code = f"import sys, phonomark._services.study.work_list; sys.exit(bool({heavy}))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(("state", "annotated"), [("finished", [0, 4]), ("begun", [0, 1.51]), ("unusable", [])])
def test_a_gold_standard_covers_what_the_rater_has_dealt_with(tmp_path, state, annotated):
    rate(path := record(tmp_path / "a.wav"), "Anna", BEATS[:4], state)
    gold = read_study(path).recording(path).chosen(["anna"])[0].gold
    assert [time_s for span in gold.annotated for time_s in span] == pytest.approx(annotated)


def test_a_studys_agreement_pools_sounds_and_skips_what_is_no_second_opinion(tmp_path):
    paths = [record(tmp_path / f"{seed}.wav", seed) for seed in range(5)]
    for path in paths:
        rate(path, "Anna")
    rate(paths[0], "Ben", BEATS[:6])
    rate(paths[1], "Ben", BEATS[:4], "begun")
    rate(paths[2], "consensus")
    rate(paths[3], "Ben", (), "unusable")
    rate(paths[4], "Ben").write_text("{")
    result = study_agreement(read_study(tmp_path))
    assert {name: each.f1 for name, each in result.by_recording.items()} == {"0.wav": 1200 / 14, "1.wav": 100}
    assert result.pooled.f1 == 2000 / 22
    assert [problem.path.name for problem in result.problems] == ["4.Ben.marks.json"]
