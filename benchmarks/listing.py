"""Opening a study of 5,000 short synthetic recordings until its work list shows, planning it, and its status."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.material import open_window, timed_s
from phonomark._formats.audio import audio_identity, write_wav
from phonomark._formats.marks_file import encode_annotation, marks_path
from phonomark._model.marking.annotation import Annotation
from phonomark._model.marking.marks import Mark
from phonomark_algorithms._synthetic.simulate import simulate

RECORDINGS = 5000
MARKS = tuple(Mark("S2" if index % 2 else "S1", 0.02 + 0.03 * index) for index in range(60))


def measure(_data: Path, scratch: Path) -> Iterator[tuple[str, str]]:
    sound, paths = simulate(duration_s=2.0, rate_hz=1000).samples, []
    for index in range(RECORDINGS):
        paths.append(path := scratch / f"ward-{index // 500}" / f"{index}.wav")
        path.parent.mkdir(exist_ok=True)
        sound[:2] = (index % 100) / 200, (index // 100) / 200
        write_wav(path, sound, 1000)
    yield "5,000 recordings, no marks", _listing(scratch)
    for path in paths:
        audio = audio_identity(path)
        for rater in ("ana", "bo"):
            work = Annotation(audio, rater, MARKS, state="finished")
            stored = encode_annotation(work, audio_path=path.name, size_bytes=path.stat().st_size)
            marks_path(path, rater).write_bytes(stored)
    yield "5,000 recordings, all marked by two raters", _listing(scratch)
    people = "".join(f"{path.stem},{index // 4}\n" for index, path in enumerate(paths))
    (scratch / "index.csv").write_text(f"recording,person\n{people}")
    shares = ["--double", "1", "--unaided", "0.2", "--reread", "0.1"]
    yield "phonomark plan, 1,250 people", _command("plan", str(scratch), "--rater", "ana", "--rater", "bo", *shares)
    yield "phonomark status, 60 marks a reading", _command("status", str(scratch), "--json")


def _command(*words: str) -> str:
    command = [sys.executable, "-m", "phonomark", *words]
    return f"{timed_s(lambda: subprocess.run(command, check=True, capture_output=True)):.1f} s"


def _listing(folder: Path) -> str:
    app = open_window(proposer="", method_lanes=set())
    rows = lambda: len(app.window.workspace.order)  # noqa: E731
    time_s = timed_s(lambda: (app.window.workspace.open_paths([folder]), app.wait(lambda: rows() == RECORDINGS)))
    app.close()
    return f"{time_s:.2f} s"
