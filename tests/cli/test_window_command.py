import os
import subprocess
import sys

import pytest

from phonomark._cli.display import missing_library


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_a_missing_display_gives_one_line():
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    run = subprocess.run([sys.executable, "-m", "phonomark", "--demo"], env=environment, capture_output=True, text=True)
    (line,) = run.stderr.splitlines()
    assert run.returncode == 1
    assert "no display" in line
    assert "xvfb" in line


def test_a_missing_system_library_is_named_with_what_to_install():
    advice = str(missing_library("libxcb-cursor.so.0: cannot open shared object file: No such file or directory"))
    assert "libxcb-cursor.so.0 is missing" in advice
    assert "libxcb-cursor0" in advice
    assert missing_library("No module named 'numpy'") is None
