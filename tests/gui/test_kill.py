import os
import random
import subprocess
import sys
import time

from phonomark._formats.audio import read_recording
from phonomark._formats.store import open_store
from phonomark._gui.context.preferences import Preferences
from tests.gui.editing_forever import digest

KILLS = 200 if os.environ.get("PHONOMARK_FULL") else 3


def test_a_killed_window_loses_nothing_that_it_called_saved(synthetic, request):
    path, _ = synthetic()
    recording, chance = read_recording(path), random.Random(0)
    Preferences(proposer="", method_lanes=set(), hint_seen=True).save()
    for seed in range(KILLS):
        command = [sys.executable, "-m", "tests.gui.editing_forever", str(path), str(seed)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=request.config.rootpath) as window:
            lines = []
            while not lines or not lines[-1].startswith("saved"):
                lines.append(window.stdout.readline())
                assert lines[-1], "the window ended by itself"
            time.sleep(chance.uniform(0, 0.3))
            window.kill()
            lines += window.stdout.readlines()
        last_saved = max(index for index, line in enumerate(lines) if line.startswith("saved"))
        store = open_store(recording, "ana")
        store.close()
        assert store.notices == ()
        assert digest(store.annotation) in {line.split()[-1] for line in lines[last_saved:] if line.strip()}
