"""Where settings, caches and rescued work live. `PHONOMARK_HOME`, if set, holds them all."""

import os
from pathlib import Path

import platformdirs


def settings_folder() -> Path:
    """Return the folder for the user's preferences."""
    return _under_home("settings") or platformdirs.user_config_path("phonomark", appauthor=False)


def cache_folder() -> Path:
    """Return the folder for what can be computed again."""
    return _under_home("cache") or platformdirs.user_cache_path("phonomark", appauthor=False)


def data_folder() -> Path:
    """Return the folder for what must not be cleaned away: rescued marks, logs and examples."""
    return _under_home("data") or platformdirs.user_data_path("phonomark", appauthor=False)


def _under_home(name: str) -> Path | None:
    home = os.environ.get("PHONOMARK_HOME")
    return Path(home).expanduser() / name if home else None
