"""Files that hold signals as plain numbers: MATLAB, text columns, NumPy and EDF.

Unlike audio files, they may leave open which signal is the heart sound and what its rate is.
"""

from phonomark._formats.signals.answers import SignalAnswer, answer_for_this_run, remember_answer
from phonomark._formats.signals.choosing import SignalQuestion, UnclearSignalError, choose_signals, question_about
from phonomark._formats.signals.detection import SIGNAL_SUFFIXES, holds_recording, is_signal_file

__all__ = [
    "SIGNAL_SUFFIXES",
    "SignalAnswer",
    "SignalQuestion",
    "UnclearSignalError",
    "answer_for_this_run",
    "choose_signals",
    "holds_recording",
    "is_signal_file",
    "question_about",
    "remember_answer",
]
