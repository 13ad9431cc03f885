"""From starting the program with no compiled kernels until the IMF stack shows, and until it can be worked on.

python benchmarks/first_launch.py RECORDING
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

REPEATS = 3
MOMENTS = ("waveform", "first IMFs", "ranges and parts")


def measure(data: Path, _scratch: Path) -> Iterator[tuple[str, str]]:
    """Yield each figure with its name."""
    yield from _figures(data / "circor-dev" / "14241_PV.wav")


def _figures(recording: Path) -> Iterator[tuple[str, str]]:
    launches = [_launch(recording) for _ in range(REPEATS)]
    for moment, times_s in zip(MOMENTS, zip(*launches, strict=True), strict=True):
        yield f"First launch to {moment}", f"median {statistics.median(times_s):.1f} s"


def _launch(recording: Path) -> list[float]:
    """Return when a new process with an empty home reached each of the moments."""
    with tempfile.TemporaryDirectory() as home:
        environment = {**os.environ, "PHONOMARK_HOME": home, "NUMBA_CACHE_DIR": home}
        command = [sys.executable, "-P", __file__, shutil.copy(recording, home), "--tell"]
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
            times_s = [time.perf_counter() - start for _ in process.stdout]
    if len(times_s) != len(MOMENTS):
        raise SystemExit("The window ended before it showed a separation.")
    return times_s


def _run_and_tell(path: str) -> None:
    """Run the real command and go to the Separate view. Print a line at each moment."""
    from PySide6.QtCore import QTimer
    from PySide6.QtWidgets import QApplication

    from phonomark._cli import main
    from phonomark._formats.disk.home import settings_folder

    settings_folder().mkdir(parents=True, exist_ok=True)
    (settings_folder() / "window.json").write_text(json.dumps({"hint_seen": True}))
    run, told = QApplication.exec, []

    def tell() -> None:
        window = next(each for each in QApplication.topLevelWidgets() if hasattr(each, "workspace"))
        if document := window.workspace.document:
            if not told:
                window.commands["view_separate"].trigger()
            for moment, shown in zip(MOMENTS, (True, document.separator.stack, document.separator.parts), strict=True):
                if shown and moment not in told:
                    told.append(moment)
                    print(moment, flush=True)
            if document.separator.parts:
                window.close()

    def run_and_watch(*_: object) -> int:
        timer = QTimer(interval=20, timeout=tell)
        timer.start()
        return run()

    QApplication.exec = run_and_watch
    main([path])


if __name__ == "__main__":
    if "--tell" in sys.argv:
        _run_and_tell(sys.argv[1])
    else:
        for name, figure in _figures(Path(sys.argv[1])):
            print(f"{name}: {figure}")
