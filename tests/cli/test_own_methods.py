"""Users' own methods, results made elsewhere and paired statistics, through the command line."""

import csv
import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from phonomark._cli import main
from phonomark._model.marking.annotation import SeparationRecord
from phonomark._services.analysis.user_method import installed_methods
from phonomark._services.system.examples import write_examples
from phonomark_algorithms._methods.lihsd import ImfSelection
from tests.studies import BEATS, always_find, label, rate, record

PERFECT = f"def segment(samples, rate_hz):\n    return {[(m.label, m.start_s, m.peak_s, m.end_s) for m in BEATS]}\n"


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate("abc"):
        label(record(Path(f"study/{name}.wav"), seed))


@pytest.fixture
def printed(capfd):
    def run(command, status=0):
        assert main(command.split()) == status
        return capfd.readouterr()

    return run


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text("utf-8").splitlines()))


def results(folder, **marks_by_stem):
    Path(folder).mkdir()
    for stem, marks in marks_by_stem.items():
        label(Path(folder, f"{stem}.wav"), marks)


def test_the_example_in_the_manual_gets_a_row_of_scores(request, printed):
    page = (request.config.rootpath / "docs" / "comparing.md").read_text("utf-8")
    Path("loudest.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    command = re.search(r"^phonomark (evaluate .*loudest.py.*)$", page, re.MULTILINE)[1]
    Path("study").rename("other")
    write_examples().rename("study")
    assert re.search(r"^loudest +all +8 ", printed(f"{command} --jobs 1").out, re.MULTILINE)
    f1s = {(row["method"], row["recording"]): float(row["f1"]) for row in rows_of("scores/recordings.csv")}
    assert next(f1 for (method, name), f1 in f1s.items() if method == "loudest" and "normal" in name) > 90


def test_a_crash_in_a_batch_worker_costs_only_that_result_and_nothing_in_the_folder_is_run():
    """Run from the study's folder, where a new Python process would by default import from."""
    record(Path("study/b.wav"), duration_s=5)
    Path("study/mine.v2.py").write_text(
        "import os\nprint('loading')\ndef segment(samples, rate_hz):\n"
        "    return os._exit(7) if len(samples) > 4 * rate_hz else [('s1', None, 0.5, None)]\n"
    )
    Path("study/steady.py").write_text(PERFECT)
    for name in ("pickle", "stray"):
        Path(f"study/{name}.py").write_text("open('was run', 'w')")
    words = "analyze . --method mine.v2.py --method steady.py --out ../out --jobs 2".split()  # noqa: SIM905
    done = subprocess.run(
        [sys.executable, "-P", "-m", "phonomark", *words], cwd="study", capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (1, "phonomark: b.wav: mine.v2: it crashed (exit status 7)\n")
    assert "loading" not in done.stdout
    written = ["a.mine.v2", "a.steady", "b.steady", "c.mine.v2", "c.steady"]
    assert sorted(path.stem for path in Path("out").glob("*.csv")) == written
    assert Path("out/a.mine.v2.csv").read_text().splitlines()[1] == "S1,,0.500000,,,"
    assert not {"was run", "__pycache__"} & {path.name for path in Path("study").iterdir()}


def test_analyze_leaves_no_result_of_older_code_or_other_audio(printed):
    Path("mine.py").write_text(PERFECT)
    printed("analyze study --method mine.py --out out --jobs 1")
    document = json.loads(Path("out/a.mine.json").read_text())
    assert (document["method"], document["parameters"]["file"]) == ("mine", "mine.py")
    assert document["measures"]["heart_rate_bpm"] == 60
    Path("mine.py").write_text("def segment(samples, rate_hz):\n    return 1 / 0\n")
    assert "mine: line 2: ZeroDivisionError" in printed("analyze study/a.wav --method mine.py --out out", 1).err
    record(Path("study/b.wav"), seed=9)
    printed("analyze study/b.wav --out out")
    assert sorted(path.name for path in Path("out").glob("*.mine.*")) == ["c.mine.csv", "c.mine.json"]


def test_a_file_that_cannot_load_gets_one_line_and_the_other_methods_go_on(printed, monkeypatch):
    always_find(monkeypatch)
    Path("mine.py").write_text("\nimport no_such_library\n")
    output = printed("evaluate study --method mine.py --method hha --json --jobs 1", 1)
    (line,) = output.err.splitlines()
    assert line.endswith("mine.py: line 2: ModuleNotFoundError: No module named 'no_such_library'")
    assert [row["method"] for row in json.loads(output.out)["summary"]] == ["hha"]


def test_an_installed_method_is_run_only_by_name(printed, monkeypatch, tmp_path, request):
    Path("site/hearts-2.1.dist-info").mkdir(parents=True)
    Path("site/hearts-2.1.dist-info/METADATA").write_text("Name: hearts\nVersion: 2.1\n")
    Path("site/hearts-2.1.dist-info/entry_points.txt").write_text("[phonomark.methods]\nsteady = hearts:segment\n")
    Path("site/hearts.py").write_text(PERFECT)
    monkeypatch.syspath_prepend(tmp_path / "site")
    installed_methods.cache_clear()
    request.addfinalizer(installed_methods.cache_clear)
    assert "all, steady" in printed("evaluate study --method stedy", 2).err
    result = json.loads(printed("evaluate study --method steady --json --jobs 1").out)
    assert (result["summary"][0]["f1"], result["parameters"]["steady"]["package"]) == (100, "hearts 2.1")
    assert "hearts" not in sys.modules


def test_stress_runs_an_own_method_at_every_level_and_scores_results_only_clean(printed):
    Path("_mine$.py").write_text(PERFECT)
    results("theirs", a=BEATS[:4])
    printed("stress study/a.wav --method _mine$.py --results theirs=theirs --out out")
    rows = [(row["method"], row["f1"]) for row in rows_of("out/stress.csv")]
    assert rows == [("_mine$", "100.0")] * 9 + [("theirs", "66.667")]
    assert "_mine$" in Path("out/stress.svg").read_text("utf-8")
    assert "| theirs | none | - | 66.7 |" in Path("out/stress.md").read_text("utf-8")


def test_results_are_compared_in_pairs_and_a_missing_one_counts_as_missed(printed, monkeypatch):
    always_find(monkeypatch)
    late = [replace(m, start_s=m.start_s + 0.035, peak_s=m.peak_s + 0.035, end_s=m.end_s + 0.035) for m in BEATS]
    results("theirs", a=late, b=late[:4])
    output = printed("evaluate study --method hha --results a|b=theirs --out out --jobs 1", 1)
    assert output.err.splitlines() == [f"phonomark: {Path('study/c.wav')}: a|b: theirs: there is no label file for c"]
    assert "a|b gave no result for 1 of 3 recordings" in output.out
    (difference,) = rows_of("out/differences.csv")
    assert (difference["method"], difference["against"], difference["f1"]) == ("a|b", "hha", "-33.333")
    assert -100 <= float(difference["f1_low"]) < -33.3 < float(difference["f1_high"]) <= 0
    curve = {row["tolerance_ms"]: row["f1"] for row in rows_of("out/tolerance.csv") if row["method"] == "a|b"}
    assert (curve["30"], curve["40"]) == ("0.0", "66.667")
    differing = [(row["recording"], row["difference"]) for row in rows_of("out/differing-recordings.csv")]
    assert differing == [("c.wav", "-100.0"), ("b.wav", "-33.333")]
    assert "| a\\|b | hha | -33.3 (" in Path("out/evaluation.md").read_text("utf-8")

    printed("evaluate study --method hha --out out --jobs 1")
    assert not Path("out/differences.csv").exists()


def test_a_method_lies_beside_itself_with_other_settings(printed, monkeypatch):
    always_find(monkeypatch)
    result = json.loads(printed("evaluate study/a.wav --method hha --method hha:paper,smoothing_hz=10 --json").out)
    assert result["presets"] == {"hha": "robust", "hha:paper,smoothing_hz=10": "paper"}
    usual, changed = (each["smoothing_hz"] for each in result["parameters"].values())
    assert usual != changed == 10


def test_lihsd_is_scored_with_a_raters_choices_beside_itself_without(printed):
    # The slowest IMF holds no heart sound, so these choices cannot pass for the automatic ones.
    choices = SeparationRecord(ImfSelection((8, 8), None, 0.9, 0.3), "robust", {"trials": 10})
    rate(Path("study/a.wav"), "Anna", separation=choices)
    words = "study/a.wav study/b.wav --choices anna --set lihsd.trials=10 --jobs 1"
    result = json.loads(printed(f"evaluate {words} --json").out)
    assert [(row["method"], row["with_choices"]) for row in result["summary"]] == [("lihsd", None), ("lihsd-anna", 1)]
    printed(f"analyze {words} --out out")
    same = [Path(f"out/{s}.lihsd.csv").read_text() == Path(f"out/{s}.lihsd-anna.csv").read_text() for s in "ab"]
    assert same == [False, True]
    assert json.loads(Path("out/a.lihsd-anna.json").read_text())["parameters"]["fundamental_imfs"] == [8, 8]
    assert "2 already up to date" in printed(f"analyze {words} --out out").out


def test_a_consensus_that_is_out_of_date_is_scored_but_told(printed, monkeypatch):
    always_find(monkeypatch)
    for rater, marks in (("ben", BEATS), ("cem", BEATS), ("consensus", BEATS[:4])):
        rate(Path("study/a.wav"), rater, marks)
    output = printed("evaluate study/a.wav --rater consensus --json", 1)
    assert "the consensus is out of date" in output.err
    assert json.loads(output.out)["consensus_out_of_date"] == ["a.wav"]


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("--method gone.py", 1, "gone.py: no such file"),
        ("--method HHA.py", 1, "would pass for those of Phonomark's hha"),
        ("--method hha --results hha=study", 1, "two methods or results are called hha"),
        ("--method hha:colour=red", 1, "unknown setting 'colour'"),
        ("--method hha:papers", 2, "hha:paper or hha:NAME=VALUE"),
        ("--results study", 2, "NAME=DIR"),
        ("--results theirs=gone", 1, "gone: no such folder"),
        ("--choices anna", 1, "has saved no LiHSD choices"),
        ("--timeout nan", 2, "seconds above 0"),
    ],
)
def test_misuse_gets_one_line(printed, words, status, cause):
    (line,) = printed(f"evaluate study {words}", status).err.splitlines()
    assert cause in line
