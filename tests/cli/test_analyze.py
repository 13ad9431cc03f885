import csv
import hashlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from phonomark._cli import main
from phonomark._formats.audio import read_recording
from phonomark._formats.labels import read_labels
from phonomark._services.analysis import analyzer as analysis
from phonomark._services.batch import results
from phonomark._services.batch.result_names import named, results_lock
from phonomark_algorithms._core.types import Event, Measures, ResultTable, Segmentation
from phonomark_algorithms._doubts import doubts_of
from phonomark_algorithms._methods import METHODS
from phonomark_algorithms._synthetic.simulate import simulate
from tests.waiting import wait_until


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def record(name, bpm=72, samples=None):
    os.makedirs(os.path.dirname(name) or ".", exist_ok=True)  # noqa: PTH103, PTH120
    samples = simulate(duration_s=5, heart_rate_bpm=bpm).samples if samples is None else samples
    soundfile.write(os.fsencode(name) if sys.platform == "linux" else name, samples, 4000)


def analyze(*words, method="hha"):
    return main(["analyze", *words, "--method", method, "--out", "out", "--jobs", "1"])


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def document(out, name, method="hha"):
    return json.loads((out / f"{name}.{method}.json").read_bytes(), parse_constant=pytest.fail)


def rates(out):
    """Return each result's heart rate to the nearest ten, by name."""
    names = (path.name.removesuffix(".hha.json") for path in out.glob("*.hha.json"))
    return {name: round(document(out, name)["measures"]["heart_rate_bpm"], -1) for name in names}


def test_csv_and_json_follow_the_contract(tmp_path, out, capsys):
    """A name outside ASCII can fail to open on Windows."""
    record("Clínica/心音.v2.wav")
    assert analyze("Clínica") == 0
    assert capsys.readouterr() == ("Recordings: 1 analysed. Results: out\n", "")
    assert {path.name for path in out.iterdir()} == {"心音.v2.hha.csv", "心音.v2.hha.json"}
    header, *rows = csv.reader((out / "心音.v2.hha.csv").read_text(encoding="utf-8").splitlines())
    truth, result = simulate(duration_s=5).events, document(out, "心音.v2")
    assert header[:4] == ["label", "start_s", "peak_s", "end_s"]
    assert [row[0] for row in rows] == [event.label for event in truth]
    assert [float(row[2]) for row in rows] == pytest.approx([event.peak_s for event in truth], abs=0.02)
    assert result["audio"]["sha256"] == hashlib.sha256((tmp_path / "Clínica/心音.v2.wav").read_bytes()).hexdigest()
    assert result["parameters"]["naming"] == "rhythm"
    assert result["measures"]["t11_s"] == pytest.approx(60 / 72, rel=0.03)
    assert {"heart_rate_bpm", "t1_ms", "t2_ms", "t12_s", "murmur_location"} < result["measures"].keys()
    identity = read_recording("Clínica/心音.v2.wav").identity
    for suffix in ("csv", "json"):
        marks = read_labels(out / f"心音.v2.hha.{suffix}", identity, "心音.v2.wav").marks
        assert [mark.peak_s for mark in marks] == [float(row[2]) for row in rows]


def test_each_bad_file_gets_one_line_and_the_others_go_on(tmp_path, out, capfd):
    """A deleted file must get a plain message, and not the library's "System error"."""
    record("in/good.wav")
    (tmp_path / "in/empty.wav").touch()
    (tmp_path / "in/text.mp3").write_text("a shopping list\n" * 100)
    (tmp_path / "nothing").mkdir()
    assert analyze("nothing", "in", "deleted.wav", "in/good.wav", "--method", "sse") == 1
    lines = capfd.readouterr().err.splitlines()
    causes = [
        "nothing: this folder holds no",
        "empty.wav: the file is empty",
        "text.mp3: ",
        "deleted.wav: no such file",
    ]
    assert [cause in line for cause, line in zip(causes, lines, strict=True)] == [True] * 4
    assert sorted(path.name for path in out.glob("*.csv")) == ["good.hha.csv", "good.sse.csv"]


def test_the_mp3_decoder_adds_no_lines_of_its_own(tmp_path):
    soundfile.write("a.mp3", simulate(rate_hz=8000).samples, 8000)
    (tmp_path / "a.mp3").write_bytes((tmp_path / "a.mp3").read_bytes()[:30] + np.random.default_rng(0).bytes(9000))
    done = subprocess.run([sys.executable, "-m", "phonomark", "analyze", "a.mp3", "--out", "out"], capture_output=True)
    (line,) = done.stderr.splitlines()
    assert line.startswith(b"phonomark: a.mp3: ")


def test_silence_gives_empty_results_from_every_method_and_says_so(out, capsys):
    record("a.wav", samples=np.zeros(8000))
    assert analyze("a.wav", "--save-signals", method="all") == 0
    assert "nothing to mark" in capsys.readouterr().out
    for method in METHODS:
        assert len((out / f"a.{method}.csv").read_text().splitlines()) == 1
        assert set(document(out, "a", method)["measures"].values()) == {None}


def test_a_result_that_should_not_be_trusted_says_so_and_lists_its_doubts(out, monkeypatch, capsys):
    events = (Event("S1", 0.1, 0.15, 0.2), Event("unusable", 1.0, 2.0, 3.0))
    found = Segmentation(events, Measures(), "These may be knocks.")
    monkeypatch.setattr(analysis, "segment", lambda *_, **__: found)
    record("a.wav")
    assert analyze("a.wav") == 0
    assert "a.wav: hha: These may be knocks." in capsys.readouterr().out
    assert document(out, "a")["message"] == "These may be knocks."
    doubts = [{"start_s": d.start_s, "end_s": d.end_s, "reason": d.reason, "kind": d.kind} for d in doubts_of(found)]
    assert document(out, "a")["doubts"] == doubts != []


def test_what_is_no_number_is_null(out, monkeypatch):
    event = Event("S1", np.float32(0), np.float64(5e-5), 0.1, confidence=np.nan)
    table = ResultTable("IMFs", ("IMF", "kurtosis", "chosen"), ((np.int64(1), np.float32("inf"), np.True_),))
    found = Segmentation((event,), Measures(t1_ms=np.float32("nan")), tables=(table,))
    monkeypatch.setattr(analysis, "segment", lambda *_, **__: found)
    record("a.wav")
    assert analyze("a.wav") == 0
    assert document(out, "a")["measures"]["t1_ms"] is None
    assert document(out, "a")["tables"][0]["rows"] == [[1, None, True]]
    assert (out / "a.hha.csv").read_text().splitlines()[1] == "S1,0.000000,0.000050,0.100000,,"


def test_a_result_is_kept_only_while_all_that_it_depends_on_is_the_same(out, monkeypatch, capsys):
    def is_redone(*words):
        assert analyze("a.wav", *words) == 0
        return "1 analysed" in capsys.readouterr().out

    record("a.wav")
    assert [is_redone(), is_redone()] == [True, False]
    for change in (["--set", "hha.low_hz=41"], ["--preset", "paper"]):
        assert [is_redone(*change), is_redone(*change), is_redone()] == [True, False, True]
    for name in ("a.hha.csv", "a.hha.json"):
        whole = (out / name).read_bytes()
        (out / name).write_bytes(whole[:60])
        assert is_redone()
        (out / name).unlink()
        assert is_redone()
        assert (out / name).read_bytes() == whole
    monkeypatch.setattr(results, "algorithms_sha256", lambda: "newer code")
    assert is_redone()


def test_no_result_outlives_its_audio(tmp_path, out):
    record("a.wav", bpm=60)
    analyze("a.wav", "--method", "sse", "--save-signals")
    before = (tmp_path / "a.wav").stat()
    record("a.wav", bpm=100)
    os.utime("a.wav", ns=(before.st_atime_ns, before.st_mtime_ns))
    analyze("a.wav")
    assert (rates(out), len(list(out.iterdir()))) == ({"a": 100}, 2)
    (tmp_path / "a.wav").rename("elsewhere")
    assert (analyze("a.wav"), rates(out)) == (1, {"a": 100})
    (tmp_path / "a.wav").write_text("a shopping list")
    assert (analyze("a.wav"), list(out.iterdir())) == (1, [])


def test_recordings_with_one_stem_keep_their_own_results_from_run_to_run(out, capsys):
    for name, bpm in (("ann/x.wav", 60), ("bob/x.flac", 70), ("bob/x.wav", 80), ("cat/X.wav", 90), ("abe/x.wav", 100)):
        record(name, bpm)
    analyze("ann", "bob")
    assert "its results are called x~bob." in capsys.readouterr().out
    analyze("cat")
    analyze(".")
    assert "1 analysed, 4 already up to date" in capsys.readouterr().out
    assert rates(out) == {"x": 60, "x~bob": 70, "x~bob~2": 80, "X~cat": 90, "x~abe": 100}
    analyze("bob/x.wav", method="sse")
    assert [path.name for path in out.glob("*.sse.csv")] == ["x~bob~2.sse.csv"]


def test_a_moved_recording_keeps_its_name_and_a_deleted_one_its_results(out):
    record("old/a.wav", 60)
    record("old/b.wav", 70)
    analyze("old")
    shutil.move("old", "new")
    record("new/b.wav", 80)
    analyze("new")
    assert rates(out) == {"a": 60, "b": 70, "b~new": 80}


def test_results_name_the_recording_but_none_of_its_folders(tmp_path, out):
    record("Jane Doe/a.wav")
    analyze(str(tmp_path / "Jane Doe"))
    assert document(out, "a")["audio"]["name"] == "a.wav"
    assert not [path for path in out.iterdir() if re.search(f"Jane|{tmp_path.name}", path.read_text("utf-8"))]


def test_a_record_named_by_its_header_and_its_wav_is_analysed_once(tmp_path, out):
    record("a.wav")
    (tmp_path / "a.hea").write_text("a 1 4000 20000\na.wav 16+44 1 16 0 0 0 0 PCG\n")
    assert (analyze("a.hea", "a.wav"), rates(out)) == (0, {"a": 70})


def test_thousands_of_recordings_with_one_name_all_get_their_own(tmp_path):
    targets = named([tmp_path / str(number) / "audio" / "AV.wav" for number in range(2000)], tmp_path)
    assert len({target.name for target in targets}) == 2000


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
@pytest.mark.parametrize("stem", ["caf\udce9", "two\nlines", "=1+1 [a]*", "é" * 125])
def test_any_file_name_is_analysed_and_found_again(out, capsys, stem):
    record(f"in/{stem}.wav")
    assert [analyze("in"), analyze("in")] == [0, 0]
    assert "1 already up to date" in capsys.readouterr().out
    assert list(rates(out).values()) == [70]


def test_the_live_channel_is_used_unless_another_is_chosen(out):
    """A stereo file whose first channel is silent must not give empty results."""
    heart = simulate(duration_s=5).samples
    record("a.wav", samples=np.column_stack([0 * heart, heart]))
    analyze("a.wav")
    assert (document(out, "a")["audio"]["channel"], rates(out)) == (1, {"a": 70})
    analyze("a.wav", "--channel", "1")
    assert (document(out, "a")["audio"]["channel"], document(out, "a")["events"]) == (0, [])


def test_signals_are_saved_and_not_taken_for_recordings(out, capsys):
    record("a.wav")
    analyze(".", method="emdk")
    analyze(".", "--save-signals", method="emdk")
    parts = {path.name.split(".")[2]: soundfile.read(path) for path in out.glob("*.wav")}
    assert parts.keys() == {"extracted", "s1", "s2", "systole", "diastole"}
    s1, s2 = (slice(round(e.peak_s * 4000) - 60, round(e.peak_s * 4000) + 60) for e in simulate().events[:2])
    assert np.abs(parts["s1"][0][s1]).max() > 0.5
    assert not parts["s1"][0][s2].any()
    capsys.readouterr()
    analyze(".", "--save-signals", method="emdk")
    assert capsys.readouterr().out.startswith("Recordings: 1 already up to date.")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--set", "hha.colour=red"], "unknown setting 'colour'; choose from "),
        (["--set", "hha.low_hz=-4"], "must lie between"),
        (["--set", "sse.naming=interval"], "sse is not among the methods"),
        ([], "out: this is a file"),
    ],
)
def test_what_cannot_work_is_refused_before_the_work(out, capsys, words, message):
    out.touch()
    assert analyze("a.wav", *words) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_a_second_run_into_one_folder_waits_for_the_first(out, monkeypatch, capsys):
    record("a.wav")
    first_run, seen = results_lock(out), []
    assert first_run.acquire()
    finish = SimpleNamespace(sleep=lambda _: (seen.append(list(out.iterdir())), first_run.release()))
    monkeypatch.setattr("phonomark._cli.analyze.time", finish)
    assert (analyze("a.wav"), seen, rates(out)) == (0, [[]], {"a": 70})
    assert capsys.readouterr().out.startswith("Waiting for another Phonomark")


def test_a_terminal_gets_a_progress_bar(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    record("a.wav")
    analyze("a.wav", "gone.wav")
    assert "0 of 2 done" in capsys.readouterr().err


def test_ctrl_c_while_audio_is_decoded_leaves_no_result_of_half_of_it(out):
    record("a.wav")
    script = """
import signal
from phonomark._cli import main
from phonomark._formats.audio.repair import RepairedFile
read = RepairedFile.read
RepairedFile.read = lambda self, n: signal.raise_signal(signal.SIGINT) if self.tell() > 20_000 else read(self, n)
raise SystemExit(main(["analyze", "a.wav", "--out", "out"]))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert (done.returncode, done.stderr, list(out.iterdir())) == (130, b"", [])


def test_ctrl_c_inside_a_librarys_constructor_prints_no_traceback(out):
    record("a.wav")
    script = """
import signal
from phonomark._cli import main
from phonomark._services.batch import results
class HalfBuilt:
    def __init__(self, path):
        signal.raise_signal(signal.SIGINT)
        self.handle = open(path)
    def __del__(self):
        self.handle.close()
results.audio_sha256 = HalfBuilt
raise SystemExit(main(["analyze", "a.wav", "--out", "out"]))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, env=os.environ | {"PYTHONWARNINGS": "ignore"}
    )
    assert (done.returncode, done.stderr) == (130, b"")


# The run cannot then finish before Ctrl+C comes, however late that is.
STALL_ON_THE_LAST_RECORDING = """
import sys, time
sys.addaudithook(lambda event, args: event == "open" and str(args[0]).endswith("5.wav") and time.sleep(600))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="process groups")
def test_ctrl_c_stops_all_workers_quietly_and_the_next_run_goes_on(tmp_path, out, monkeypatch, capsys):
    for number in range(6):
        record(f"in/{number}.wav", bpm=60 + number)
    (tmp_path / "traps").mkdir()
    (tmp_path / "traps/PySide6.py").write_text("raise SystemExit('Qt was imported')")
    (tmp_path / "traps/sitecustomize.py").write_text(STALL_ON_THE_LAST_RECORDING)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "traps"), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONWARNINGS", "ignore")  # Any value leaves the workers' stderr unmuted.
    command = [sys.executable, "-m", "phonomark", "analyze", "in", "--method", "hha", "--out", "out", "--jobs", "2"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True) as process:
        wait_until(lambda: list(out.glob("*.csv")) or process.poll() is not None)
        os.killpg(process.pid, signal.SIGINT)
        _, errors = process.communicate()  # Returns once no worker holds the pipes either.
    assert (process.returncode, errors) == (130, b"")
    finished = len(list(out.glob("*.csv")))
    assert analyze("in") == 0
    assert f"{6 - finished} analysed, {finished} already up to date" in capsys.readouterr().out
    assert len(list(out.iterdir())) == 12
