"""The sound as it is shown and heard. It uses numpy alone, since a recording must show before SciPy has loaded."""

from phonomark_algorithms._display.forms import FORM_TITLES, SoundForm, band_response, in_form, usual_peak
from phonomark_algorithms._display.spectrogram import Spectrogram, beat_long_stretches, shades

__all__ = [
    "FORM_TITLES",
    "SoundForm",
    "Spectrogram",
    "band_response",
    "beat_long_stretches",
    "in_form",
    "shades",
    "usual_peak",
]
