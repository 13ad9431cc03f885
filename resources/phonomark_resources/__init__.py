"""Data files that ship with Phonomark: icon, report template, model weights. Internal."""

from pathlib import Path

__all__: list[str] = []

ROOT = Path(__file__).parent
