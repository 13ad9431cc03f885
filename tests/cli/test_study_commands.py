import csv
import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

from phonomark._cli import main
from phonomark._formats.audio import audio_identity
from phonomark._formats.labels import write_labels
from phonomark._model.marking.marks import Mark, Origin
from phonomark._services.analysis import analyzer as analysis
from tests.studies import BEATS, always_find, label, rate, record


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def printed(capsys):
    def run(command, status=0):
        assert main(command.split() if isinstance(command, str) else command) == status
        return capsys.readouterr()

    return run


def rows_of(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("format", ["csv", "json", "audacity", "textgrid", "wfdb", "sonic"])
def test_agree_compares_files_of_any_formats(printed, format):
    label(path := record(Path("a.wav")))
    later = [Mark(mark.label, mark.peak_s + 0.01, mark.start_s + 0.01, mark.end_s + 0.01) for mark in BEATS[:6]]
    write_labels(Path("other"), later, format, audio_identity(path))
    result = json.loads(printed("agree a.csv other --audio a.wav --json").out)
    assert (result["f1"], result["unmatched"]) == (pytest.approx(1200 / 14), 2)
    assert result["timing"]["peak"] == {"count": 6, "bias_ms": 10, "limits_ms": [10, 10]}


def test_agree_leaves_out_circors_unannotated_time(printed):
    label(record(Path("a.wav")))
    Path("a.tsv").write_text("0.05\t0.15\t1\n0.15\t0.35\t2\n0.35\t0.45\t3\n0.45\t4\t0\n")
    result = json.loads(printed("agree a.csv a.tsv a.tsv --audio a.wav --json").out)
    assert (result["f1"], len(result["pairs"]), result["pairs"][0]["left_out"]) == (100, 3, 6)


def test_agree_pools_a_study(printed):
    for seed, marks in enumerate((BEATS, BEATS[:4])):
        rate(path := record(Path(f"study/{seed}.wav"), seed), "Anna")
        rate(path, "Ben", marks)
    result = json.loads(printed("agree study --json").out)
    assert [result["f1"], *(each["f1"] for each in result["recordings"])] == pytest.approx([2400 / 28, 100, 200 / 3])
    assert "Anna and Ben  85.7" in printed("agree study").out


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("agree study/a.csv --audio study/a.wav", "two or more label files"),
        ("agree study/a.csv study/a.csv", "--audio"),
        ("agree study/a.csv gone.csv --audio study/a.wav", "gone.csv: no such file"),
        ("agree study", "no recording has marks by two raters"),
        ("evaluate gone", "gone: no such file"),
        ("evaluate study --rater Cem", "no recordings have marks by Cem"),
        ("evaluate study --group age", "the study has no index.csv"),
        ("stress study --out out --lung gone.wav", "gone.wav: no such file"),
        ("report gone.wav --out a.html", "gone.wav: no such file"),
        ("report study --out a.html --rater Cem", "no marks by Cem"),
        ("report study --out study", "this is a folder"),
    ],
)
def test_misuse_gets_one_line(printed, command, cause):
    label(record(Path("study/a.wav")))
    (line,) = printed(command, 1).err.splitlines()
    assert cause in line


def test_evaluate_by_recording_and_group(printed, monkeypatch):
    always_find(monkeypatch)
    swapped = [replace(mark, label="S2" if mark.label == "S1" else "S1") for mark in BEATS]
    for seed, marks in enumerate((BEATS, BEATS[:4], swapped)):
        label(record(Path(f"study/{seed}.wav"), seed), marks)
    record(Path("study/unlabelled.wav"), 3)
    Path("study/index.csv").write_text("recording;person;Ward\n0;p;=1+1\n1;p;=1+1\n2;q;B\n")
    output = printed("evaluate study --method hha --group ward --out out --jobs 1")
    assert "1 of 4 recordings are left out" in output.err
    assert "60.0 (0.0 to 100.0)" in output.out
    # The two recordings of one person allow no interval.
    assert [(row["value"], row["people"], row["f1"], row["f1_low"]) for row in rows_of("out/summary.csv")] == [
        ("", "2", "60.0", "0.0"),
        ("'=1+1", "1", "100.0", ""),
        ("B", "1", "0.0", ""),
    ]
    counts = [(row["hits"], row["false"], row["swapped"]) for row in rows_of("out/recordings.csv")]
    assert counts == [("8", "0", "0"), ("4", "0", "0"), ("0", "0", "8")]


def test_evaluate_says_how_many_gold_marks_each_method_gave(printed, monkeypatch):
    always_find(monkeypatch)
    origins = [Origin("accepted", "hha"), Origin("adjusted", "hha"), Origin("accepted", "neural"), Origin()] * 2
    marks = [replace(mark, origin=origin) for mark, origin in zip(BEATS, origins, strict=True)]
    rate(record(Path("a.wav")), "Anna", marks)
    result = json.loads(printed("evaluate a.wav --rater anna --method hha --method neural --json").out)
    assert [(row["gold_from_method"], row["gold"]) for row in result["summary"]] == [(4, 8), (2, 8)]


def test_evaluate_runs_on_the_channel_that_was_marked(printed, monkeypatch):
    given = always_find(monkeypatch)
    stereo = np.random.default_rng(0).uniform(-0.5, 0.5, (4000, 2))
    soundfile.write("a.wav", stereo, 1000)
    rate(Path("a.wav"), "Anna", channel=1)
    printed("evaluate a.wav --rater Anna")
    assert np.corrcoef(given[0], stereo[:, 1])[0, 1] > 0.999


def test_a_failing_method_counts_as_all_missed_and_a_bad_file_is_left_out(printed, monkeypatch):
    monkeypatch.setattr(analysis, "segment", lambda *_, **__: 1 / 0)
    label(record(Path("study/a.wav")))
    record(Path("study/b.wav"), 1).with_suffix(".csv").write_text("label,start_s,peak_s,end_s\nS1,,soon,\n")
    output = printed("evaluate study --json --jobs 1", 1)
    (summary,) = json.loads(output.out)["summary"]
    assert (summary["recordings"], summary["missed"]) == (1, 8)
    assert ("b.csv: line 2" in output.err, "a.wav: neural" in output.err) == (True, True)


def plain_peak_counts(labels, results):
    """Count hits, misses and false sounds by the manual's rules, straight from CirCor's file and analyze's."""
    rows = np.loadtxt(labels, ndmin=2)
    rows = rows[(rows[:, 1] > rows[:, 0]) & (rows[:, 2] > 0)]
    unused = {(row["label"], float(row["peak_s"])) for row in rows_of(results) if row["label"] in ("S1", "S2")}
    hits = misses = 0
    for start_s, end_s, state in sorted(rows[rows[:, 2] % 2 == 1].tolist()):
        name = "S1" if state == 1 else "S2"
        inside = [found for found in unused if found[0] == name and start_s - 0.02 <= found[1] <= end_s + 0.02]
        unused.discard(min(inside, key=lambda found: abs(2 * found[1] - start_s - end_s), default=None))
        hits, misses = hits + bool(inside), misses + (not inside)
    return hits, misses, sum(((rows[:, 0] <= peak_s) & (peak_s <= rows[:, 1])).any() for _, peak_s in unused)


def test_evaluate_agrees_with_a_plain_count_on_real_recordings(printed, data):
    paths = sorted((data / "circor-train").glob("*.flac"))[:: 5 if os.environ.get("PHONOMARK_FULL") else 150]
    chosen = [*map(str, paths), "--method", "hha", "--preset", "paper", "--jobs", "1"]
    printed(["analyze", *chosen, "--out", "out"])
    ours, reread = json.loads(printed(["evaluate", *chosen, "--results", "reread=out", "--json"]).out)["summary"]
    counts = [plain_peak_counts(path.with_suffix(".tsv"), f"out/{path.stem}.hha.csv") for path in paths]
    hits, misses, false = np.sum(counts, axis=0)
    assert 0 < ours["f1"] < 100
    assert [ours["f1"], reread["f1"]] == pytest.approx([200 * hits / (2 * hits + misses + false)] * 2, abs=0.05)


def test_stress_adds_the_same_noise_every_time_and_draws_the_curves(printed, monkeypatch):
    given = always_find(monkeypatch, BEATS[:4])
    label(record(Path("a.wav")))
    soundfile.write("lung.wav", np.random.default_rng(0).uniform(-1, 1, 3000), 2000)
    printed("stress a.wav --lung lung.wav --out out")
    rows = rows_of("out/stress.csv")
    levels = ["", "-15", "-10", "-5", "0", "5", "10", "20", "30", "low", "medium", "high"]
    assert [(row["level"], row["f1"]) for row in rows] == [(level, "66.667") for level in levels]
    likeness = [np.corrcoef(noisy, given[8])[0, 1] for noisy in given[1:9]]
    assert likeness == sorted(set(likeness))
    assert float(rows[9]["lsnr_db"]) > float(rows[11]["lsnr_db"])
    assert Path("out/stress.png").read_bytes().startswith(b"\x89PNG")
    assert "Lung sounds" in Path("out/stress.svg").read_text("utf-8")

    monkeypatch.setattr("phonomark._services.evaluation.figures.draw_curves", lambda *_: {})
    printed("stress a.wav --repeats 2 --out again")
    # The clean recording now comes from the cache.
    assert np.array_equal(given[12:20], given[1:9])
    assert not np.array_equal(given[20], given[12])


def test_report_goes_on_past_a_bad_file(printed):
    record(Path("study/a.wav"))
    Path("study/b.wav").write_text("no audio")
    assert "b.wav" in printed("report study --out a.html", 1).err
    assert "Automatic (Neural)" in Path("a.html").read_text("utf-8")


def test_evaluate_tells_how_well_features_separate_s1_from_s2(printed, data):
    paths = sorted((data / "circor-train").glob("*.flac"))[::300]
    result = json.loads(printed(["evaluate", *map(str, paths), "--method", "sse", "--json", "--jobs", "1"]).out)
    assert set(result["feature_auc"]) == {"alpha", "beta", "gamma"}
    assert max(result["feature_auc"].values()) > 0.6
