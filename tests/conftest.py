import os
import signal
from pathlib import Path

import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
if os.name == "nt":  # Off the screen, Qt looks for fonts only in a folder of its own.
    os.environ.setdefault("QT_QPA_FONTDIR", str(Path(os.environ["WINDIR"], "Fonts")))
os.environ.setdefault("PHONOMARK_AUDIO", "null")
# Each test has its own home, but all share the compiled kernels.
os.environ.setdefault("NUMBA_CACHE_DIR", str(Path(__file__).parents[1] / ".pytest_cache" / "numba"))

# A shell starts background jobs with Ctrl+C ignored, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """Keep every test's settings and caches apart from the user's and from each other's."""
    folder = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("PHONOMARK_HOME", str(folder))
    return folder


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings. Read it in place; copy a recording before anything is saved beside it."""
    folder = Path(os.environ.get("PHONOMARK_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "circor-dev").is_dir():
        reason = f"no real recordings in {folder}; set PHONOMARK_DATA"
        pytest.skip(reason)
    return folder.resolve()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """With PHONOMARK_REQUIRE_DATA, a test of real recordings fails where it would skip."""
    report = yield
    if report.skipped and "data" in item.fixturenames and os.environ.get("PHONOMARK_REQUIRE_DATA"):
        report.outcome, report.longrepr = (
            "failed",
            f"Skipped although the recordings are required: {report.longrepr[2]}",
        )
    return report
