"""What differs on Windows. Most of it can go wrong on any system, and so is tried on all."""

import errno
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import phonomark_algorithms
from phonomark._cli import main
from phonomark._formats.audio import find_recordings
from phonomark._formats.disk import files
from phonomark._model.errors import FileError
from phonomark._services.study.hand_out import unpack_hand_out
from phonomark._services.study.reader import read_study
from phonomark._services.system.version import algorithms_sha256
from tests.formats.samples import thumps
from tests.formats.stores import opened, peaks, put
from tests.studies import BEATS, rate, record

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="only Windows keeps an open file from being replaced")


def run(*words):
    return main(list(map(str, words)))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_windows_line_ends_do_not_change_the_hash_of_the_algorithms(tmp_path, monkeypatch):
    monkeypatch.setattr(phonomark_algorithms, "__file__", str(source := tmp_path / "__init__.py"))
    hashes = []
    for code in (b"a = 1\nb = 2\n", b"a = 1\r\nb = 2\r\n", b"a = 1\nb = 3\n"):
        source.write_bytes(code)
        hashes.append(algorithms_sha256.__wrapped__())
    assert hashes[0] == hashes[1] != hashes[2]


@pytest.mark.parametrize("rater", ["CON", "nul", "Dr. Zoë"])
def test_a_study_in_awkward_folders_by_a_rater_with_an_awkward_name(tmp_path, monkeypatch, rater):
    top = tmp_path / "Zoë Müller 心音"
    monkeypatch.setenv("PHONOMARK_HOME", str(top / "home"))
    path = record((study := top / "my study") / "ward 1" / "é a.wav")
    assert run("plan", study, "--rater", rater) == run("hand-out", study, "--rater", rater, "--out", top / "a.zip") == 0
    rate(find_recordings(handed := unpack_hand_out(top / "a.zip"))[0], rater)
    assert run("send-back", handed, "--out", top / "b.zip") == run("take-back", study, top / "b.zip") == 0
    assert read_study(study).recording(path).final.reading.work.marks == BEATS
    assert run("export", study, "--out", top / "out", "--clips", "beats") == 0
    assert run("release", study, "--out", top / "release", "--title", rater, "--licence", "CC-BY-4.0") == 0
    paths = [str(each).casefold() for each in top.rglob("*")]
    assert len(set(paths)) == len(paths)
    parts = {part for name in contents(top) for part in name.relative_to(top).parts}
    assert not [part for part in parts if part.partition(".")[0].upper() in ("CON", "NUL") or part[-1] in ". "]


def test_a_zip_as_windows_makes_it_and_with_names_that_it_forbids(tmp_path):
    path = record((study := tmp_path / "study") / "a.wav")
    assert (
        run("plan", study, "--rater", "Zoë") == run("hand-out", study, "--rater", "Zoë", "--out", tmp_path / "o") == 0
    )
    rate(find_recordings(tmp_path / "o")[0], "Zoë")
    with zipfile.ZipFile(zipped := tmp_path / "o.zip", "w") as archive:
        for file, data in contents(tmp_path / "o").items():
            archive.writestr(f"o\\{file.name}".replace("ë", "Û"), data)
        for name in ("CON", "aux.wav", "r1.wav:stream", "r2.a?b"):
            archive.writestr(f"o/{name}", b"")
    assert len(list(unpack_hand_out(zipped).iterdir())) == 4
    assert run("take-back", study, zipped) == 0
    assert list(read_study(study).recording(path).readings) == ["Zoë"]


def test_work_is_not_lost_where_its_path_would_pass_260_characters(tmp_path):
    path = record(tmp_path / ("x" * (240 - len(str(tmp_path)))) / "recording.wav")
    with opened(path) as store:
        problem = put(store, 0.3).problem
    assert not problem or (sys.platform == "win32" and "too long for Windows" in problem)
    with opened(path) as store:
        assert peaks(store.annotation) == [0.3]


@pytest.mark.parametrize(
    ("number", "name", "cause"),
    [(errno.ENOENT, "a/" * 140, "too long for Windows"), (errno.ENOENT, "a", "no such"), (errno.EACCES, "a", "open")],
)
def test_windows_misleading_errors_are_explained(monkeypatch, number, name, cause):
    monkeypatch.setattr(files, "sys", type("Windows", (), {"platform": "win32"}))
    with pytest.raises(FileError, match=cause), files.plain_errors(Path("a")):
        raise OSError(number, "", name)


@on_windows
def test_marks_that_another_program_holds_open_are_rescued_and_then_saved(tmp_path):
    with opened(path := record(tmp_path / "a.wav")) as store:
        with put(store, 0.3).path.open("rb"):
            assert "another program has it open" in put(store, 0.8).problem
        assert not put(store, 0.8).problem
    with opened(path) as store:
        assert (peaks(store.annotation), store.notices) == ([0.8], ())


@on_windows
def test_an_export_whose_workbook_is_open_stays_as_it_was(tmp_path, capsys):
    rate(path := record(tmp_path / "study" / "a.wav"), "ana")
    assert run("export", path.parent, "--out", tmp_path / "out") == 0
    before = contents(tmp_path / "out")
    rate(path, "ben")
    with (tmp_path / "out" / "study.xlsx").open("rb"):
        assert run("export", path.parent, "--out", tmp_path / "out") == 1
    assert "study.xlsx: permission denied, or another program has it open" in capsys.readouterr().err
    assert contents(tmp_path / "out") == before


def test_a_console_that_is_not_utf_8_and_workers_that_get_the_rate(tmp_path):
    rate(record(tmp_path / "心音 é.wav"), "Zoë 李")
    for name in ("心.txt", "é.txt"):
        (tmp_path / name).write_text("\n".join(map(str, thumps(1000, 3))))

    def output(*words):
        command = [sys.executable, "-m", "phonomark", *map(str, words)]
        done = subprocess.run(command, capture_output=True, env={**os.environ, "PYTHONIOENCODING": "cp437"}, check=True)
        return done.stdout.decode("cp437")

    assert "Zoë \\u674e" in output("status", tmp_path, "--recordings")
    output("analyze", *tmp_path.glob("*.txt"), "--rate", 1000, "--method", "sse", "--jobs", 2, "--out", tmp_path / "o")
    assert (tmp_path / "o" / "心.sse.csv").exists()
