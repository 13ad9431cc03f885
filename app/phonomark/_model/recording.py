"""One channel of a heart sound recording."""

from dataclasses import dataclass, field
from pathlib import Path

from phonomark_algorithms import Track
from phonomark_algorithms._core import Signal


@dataclass(frozen=True)
class AudioIdentity:
    """The hash, rate and length of a recording's file, and the channel in use. This ties marks to their audio."""

    sha256: str
    rate_hz: float
    frames: int
    channel: int = 0
    """Counted from 0."""
    samples_sha256: str = field(default="", compare=False)
    """The hash of the decoded samples, which tags do not change. Marks saved by 1.1.0 or earlier have none."""

    @property
    def duration_s(self) -> float:
        return self.frames / self.rate_hz

    def is_same_audio(self, other: "AudioIdentity") -> bool:
        """Tell whether both stand for one recording: the same file, or the same samples in another wrapping."""
        return self.sha256 == other.sha256 or self.samples_sha256 == other.samples_sha256 != ""


@dataclass(frozen=True, eq=False)
class Recording:
    """One channel of heart sound, ready for analysis, as `read_recording` returns it.

    Attributes
    ----------
    path : Path
        The file that was read.
    samples : ndarray
        float32, with no offset and a peak of 1.
    rate_hz : float
        The rate of `samples`: the file's own, or 4000 if that is higher.
    duration_s : float
        The length in seconds.
    channel_count : int
        How many channels or signals the file holds.
    warnings : tuple of str
        What the user should know, such as clipping or a file that was cut short.
    ecg : Track or None
        The simultaneous ECG from a WFDB record, another channel or another column, with no offset and a peak of 1.
    channel_names : tuple of str
        The name of each channel, where the file has names.
    remarks : tuple of str
        Those of the warnings that only describe the file's format, such as the delay of an MP3.

    Examples
    --------
    >>> import soundfile
    >>> import phonomark
    >>> from phonomark_algorithms import simulate
    >>> soundfile.write("synthetic.wav", simulate(duration_s=3, rate_hz=8000).samples, 8000)
    >>> recording = phonomark.read_recording("synthetic.wav")
    >>> recording.rate_hz, recording.duration_s, len(recording.samples), recording.ecg
    (4000.0, 3.0, 12000, None)
    """

    path: Path
    samples: Signal
    rate_hz: float
    identity: AudioIdentity
    channel_count: int = 1
    warnings: tuple[str, ...] = ()
    ecg: Track | None = None
    channel_names: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()

    @property
    def duration_s(self) -> float:
        return self.identity.duration_s
