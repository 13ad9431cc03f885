"""Failures that the user can do something about."""

from pathlib import Path


class PhonomarkError(Exception):
    """A failure whose message is fit to show, on one line."""


class FileError(PhonomarkError):
    """A file could not be read or written. The message names the file and the cause."""

    def __init__(self, path: Path | str, cause: str) -> None:
        super().__init__(path, cause)
        self.path = Path(path)
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.path}: {self.cause}"
