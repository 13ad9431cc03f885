"""Running the checks and wording their report, which holds nothing from a recording or a study."""

import contextlib
import os
import platform
import re
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

from phonomark._model.errors import PhonomarkError
from phonomark._services.system.faults import explained, one_line
from phonomark._services.system.program import is_frozen
from phonomark._services.system.version import version

Status = Literal["OK", "NOTE", "FAILED"]
Check = Callable[[Path], str]
"""Takes an empty folder to work in and returns what it found, or raises."""

PROGRESS = re.compile(r"^(\d+)/(\d+) ", re.MULTILINE)
"""Finds how many checks are done, and of how many, in a report."""
EXTRAS = {"h5py": "MATLAB 7.3 files"}
"""The libraries that Phonomark works without, and what each is for."""


class UnavailableError(PhonomarkError):
    """The computer lacks something, such as a microphone, without which the rest of Phonomark still works."""


@dataclass(frozen=True)
class CheckResult:
    """How one check ended."""

    title: str
    status: Status
    detail: str

    def line(self, number: int, total: int) -> str:
        """Write the check's line of the report."""
        return f"{number}/{total} {self.status:<7}{self.title}: {self.detail}"


def run_check(title: str, check: Check) -> CheckResult:
    """Run one check in a temporary folder. Whatever it raises becomes its outcome."""
    try:
        with tempfile.TemporaryDirectory(prefix="phonomark-test-", ignore_cleanup_errors=True) as folder:
            return CheckResult(title, "OK", check(Path(folder)))
    except Exception as error:
        status: Status = "NOTE" if isinstance(error, UnavailableError) else "FAILED"
        return CheckResult(title, status, without_user_folders(one_line(explained(error))))


def require(condition: object, problem: str) -> None:
    """Fail the running check with `problem` unless `condition` holds."""
    if not condition:
        raise PhonomarkError(problem)


@contextlib.contextmanager
def separate_home(folder: Path) -> Iterator[None]:
    """Keep settings and backups in `folder` for a while, so that a check neither reads nor changes the user's."""
    previous = os.environ.get("PHONOMARK_HOME")
    os.environ["PHONOMARK_HOME"] = str(folder / "home")
    try:
        yield
    finally:
        if previous is None:
            del os.environ["PHONOMARK_HOME"]
        else:
            os.environ["PHONOMARK_HOME"] = previous


def describe_computer() -> list[str]:
    """Return the report's first lines: the versions of Phonomark, the system and the libraries."""
    from phonomark._formats.audio.ffmpeg import has_ffmpeg

    return [
        f"Phonomark {version()}, {'self-contained' if is_frozen() else 'installed as a Python package'}",
        f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}",
        f"Libraries: {', '.join(_library_versions())}",
        f"ffmpeg, for M4A files: {'found' if has_ffmpeg() else 'not installed'}",
        *(f"{name}, for {use}: {'found' if find_spec(name) else 'not installed'}" for name, use in EXTRAS.items()),
    ]


def conclusion(outcomes: list[CheckResult]) -> str:
    """Sum the checks up in a sentence."""
    if failed := [each.title for each in outcomes if each.status == "FAILED"]:
        return f"Failed: {', '.join(failed)}. Please paste this report into a bug report."
    if noted := [each.title for each in outcomes if each.status == "NOTE"]:
        return f"Nothing failed, but see the note on: {', '.join(noted)}."
    return "Everything works."


def _library_versions() -> Iterator[str]:
    from importlib import metadata  # Late, because it is slow to import and the window imports this module.

    needed = (line for line in metadata.requires("phonomark") or () if "extra ==" not in line)
    for name in dict.fromkeys(re.split(r"[^\w.-]", line)[0] for line in needed):
        try:
            yield f"{name} {metadata.version(name)}"
        except metadata.PackageNotFoundError:
            yield f"{name} missing"


def without_user_folders(text: str) -> str:
    """Shorten the folders whose names may be those of a person or a study."""
    folders = {os.environ.get("PHONOMARK_HOME", ""): "PHONOMARK_HOME", os.path.expanduser("~"): "~"}  # noqa: PTH111 (never raises)
    for folder, short in folders.items():
        if len(folder) > 1:
            text = text.replace(folder, short)
    return text
