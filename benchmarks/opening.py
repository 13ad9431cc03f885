"""From starting the program, or opening a 20 s recording, until its waveform, stack and overlays are on screen."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

REPEATS = 5
DEFAULT_METHODS = 4
MOMENTS = ("the waveform", "the proposals", "the IMF stack and all methods")


def measure(data: Path, scratch: Path) -> Iterator[tuple[str, str]]:
    from benchmarks.material import open_window, timed_s, write_sound

    paths = [write_sound(data, scratch / f"{index:02}.wav", 20, 9 * index) for index in range(4 * REPEATS + 1)]
    for view, first in (("annotate", 3 * REPEATS + 1), ("separate", 0)):
        open_window(view=view).close()
        starts = [_start(path) for path in paths[first : first + REPEATS]]
        for moment, times_s in zip(MOMENTS, zip(*starts, strict=True), strict=True):
            yield f"From the start in {view}, with the recording's name, to {moment}", _summary(times_s)
    command = [sys.executable, "-m", "phonomark", "analyze", "--out", scratch / "results"]
    analyses = [partial(subprocess.run, [*command, path], check=True, capture_output=True) for path in paths[-REPEATS:]]
    os.environ["PHONOMARK_CACHE_MB"] = "0"
    yield "analyze of one recording", _summary([timed_s(analyse) for analyse in analyses])
    del os.environ["PHONOMARK_CACHE_MB"]

    app = open_window(view="separate")
    app.services.load_methods()
    app.wait(lambda: not app.services.idle.jobs)

    def show(path: Path, how: object) -> None:
        how()
        app.wait(lambda: app.document and app.document.recording.path == path and _is_complete(app.document))
        app.window.repaint()

    for name in ("Opening", "Opening, cached"):
        alone = paths[REPEATS : 2 * REPEATS]
        yield (
            name,
            _summary([timed_s(lambda p=p: show(p, lambda: app.window.workspace.open_paths([p]))) for p in alone]),
        )
    app.open(*paths[2 * REPEATS : 3 * REPEATS + 1])
    times_s = []
    for path in paths[2 * REPEATS + 1 : 3 * REPEATS + 1]:
        app.wait(lambda path=path: path in app.window.lookahead.prepared)
        times_s.append(timed_s(lambda path=path: show(path, lambda: app.keys("PgDown"))))
    yield "Opening the next, prepared", _summary(times_s)
    app.close()


def _is_complete(document: object) -> bool:
    return len(document.results.found) == DEFAULT_METHODS and document.separator.parts and document.proposer.settled


def _summary(times_s: list[float]) -> str:
    return f"median {statistics.median(times_s):.2f} s, slowest {max(times_s):.2f} s"


def _start(path: Path) -> list[float]:
    """Return when a new process reached each of the moments."""
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, "-m", __name__, str(path)], stdout=subprocess.PIPE) as process:
        return [process.stdout.readline() and time.perf_counter() - start for _ in MOMENTS]


def _run_and_tell(path: str) -> None:
    """Run the real command, and print a line at each of the moments."""
    from PySide6.QtCore import QTimer

    from phonomark._cli import main
    from phonomark._gui.lanes.waveform import WaveformLane

    draw, timers, told = WaveformLane.draw_plot, [], []

    def tell_when_complete(document: object) -> None:
        if document.proposer.pending.items and not told:
            told.append(print("proposals", flush=True))
        if _is_complete(document):
            print("complete", flush=True)
            os._exit(0)

    def draw_and_tell(lane: WaveformLane, *arguments: object) -> None:
        draw(lane, *arguments)
        if not timers:
            print("waveform", flush=True)
            timers.append(QTimer(interval=10))
            timers[0].timeout.connect(lambda document=lane.document: tell_when_complete(document))
            timers[0].start()

    WaveformLane.draw_plot = draw_and_tell
    main([path])


if __name__ == "__main__":
    _run_and_tell(sys.argv[1])
