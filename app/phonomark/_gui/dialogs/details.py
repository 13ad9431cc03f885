"""Each sound's features and three phases, the spectra of the cycle's parts, and the S2/S1 ratio."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtWidgets import QTabWidget, QWidget

from phonomark._formats.tables.spreadsheet import csv_bytes
from phonomark._gui.dialogs.base import Dialog
from phonomark._gui.dialogs.paths import ask_target, save_bytes
from phonomark._gui.document.document import Document
from phonomark._gui.toolkit.charts import Chart
from phonomark._gui.toolkit.table import Column, ListTable
from phonomark._gui.toolkit.widgets import button, column, label, row
from phonomark._model.recording import Recording
from phonomark_algorithms import Control, cycle_parts, spectrum
from phonomark_algorithms._core import SOUND_LABELS, Timed
from phonomark_algorithms._signal import Spectrum

_PHASE_TIP = "A sound's slow start, main vibration and slow end, parted where its kurtosis changes most"
# Name in the file, heading, digits and explanation.
_COLUMNS = (
    ("label", "Sound", None, ""),
    ("peak_s", "Peak s", 3, ""),
    ("alpha", "α", 1, "The window width that concentrates the sound's energy best; usually larger for S1"),
    ("beta", "β", 2, "The area under the sound's envelope; usually larger for S1"),
    ("gamma", "γ", 2, "How peaked the envelope is; usually larger for S2"),
    *((f"phase{number}_ms", f"Phase {number} ms", 0, _PHASE_TIP) for number in (1, 2, 3)),
)


@dataclass(frozen=True)
class _Details:
    """What the dialog's three tabs show."""

    rows: list[tuple[Any, ...]]
    spectra: dict[str, Spectrum]
    rates_bpm: list[float]
    ratios: list[float]


class DetailsDialog(Dialog):
    """View > Details: remarks on the file, and a table and two charts, computed in the background."""

    def __init__(self, parent: QWidget, document: Document) -> None:
        super().__init__(parent, "Details", 760, 500)
        self._document, services = document, document.services
        columns = [Column[Any](title, itemgetter(i), digits, tip) for i, (_, title, digits, tip) in enumerate(_COLUMNS)]
        self.table = ListTable("Features of each sound", columns, "Computing…", sortable=True)
        self.spectra = Chart(services.theme, "Spectra of the parts of the cycle", "Hz", "dB")
        self.ratios = Chart(services.theme, "S2/S1 ratio", "Heart rate (bpm)", "High-frequency content, S2 over S1")
        self.tabs = QTabWidget()
        for page, title in (
            (self.table, "Sounds"),
            (self.spectra, "Spectra"),
            (self.ratios, "S2/S1 against heart rate"),
        ):
            self.tabs.addTab(page, title)
        stem = document.recording.path.with_name(f"{Path(document.title).stem} sounds")
        save = partial(ask_target, self, "Save the table", stem, {"csv": ("CSV table", ".csv")}, self._save)
        remarks = [label(text, wrap=True) for text in (*document.comments, *document.recording.warnings)]
        basis = label("From your marks, and the proposals where there are none yet.", "muted")
        buttons = row(basis, None, button("Save the table…", save), self.close_button())
        self.setLayout(column(*remarks, self.tabs, buttons, margin=12))
        work = partial(_describe, document.recording, document.best_items())
        services.study.submit("Describing sounds", work, self._show, on_stopped=self._show_problem, owner=self)

    def done(self, result: int) -> None:
        self._document.services.study.drop(self)
        super().done(result)

    def _show(self, details: _Details) -> None:
        theme = self._document.services.theme
        self.table.empty = "There are no sounds to describe yet."
        self.table.set_rows(details.rows)
        colours = (theme.labels["S1"], theme.labels["S2"], theme.labels["murmur"], theme.muted)
        spectra = zip(details.spectra.items(), colours, strict=False)
        self.spectra.show_spectra({name.capitalize(): (levels, colour) for (name, levels), colour in spectra})
        self.ratios.add_points(details.rates_bpm, details.ratios, theme.accent)

    def _show_problem(self, problem: str) -> None:
        self.table.empty = problem or "Cancelled."
        self.table.set_rows([])

    def _save(self, path: Path, _kind: str) -> None:
        save_bytes(self._document.services, path, csv_bytes([[name for name, *_ in _COLUMNS], *self.table.rows]))


def _describe(recording: Recording, items: Sequence[Timed], control: Control) -> _Details:
    """Compute the features, phases, spectra and ratios of the marked sounds."""
    from phonomark_algorithms import describe_sounds, high_frequency_ratios, sound_phases

    audio = (recording.samples, recording.rate_hz)
    sounds = [item for item in items if item.label in SOUND_LABELS]
    if not sounds:
        return _Details([], {}, [], [])
    phases_ms = {each.peak_s: np.diff(each.bounds_s) * 1000 for each in sound_phases(*audio, sounds)}
    rows = [
        (
            each.label,
            each.peak_s,
            each.alpha,
            each.beta,
            each.gamma,
            *map(float, phases_ms.get(each.peak_s, [np.nan] * 3)),
        )
        for each in describe_sounds(*audio, sounds, control)
    ]
    spectra = {name: spectrum(track) for name, track in cycle_parts(*audio, items).items()}
    beats = high_frequency_ratios(*audio, sounds)
    return _Details(rows, spectra, [beat.heart_rate_bpm for beat in beats], [beat.ratio for beat in beats])
