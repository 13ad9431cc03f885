"""The public `segment_by_example`."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from phonomark_algorithms._core.control import UNATTENDED, Control
from phonomark_algorithms._core.types import Measures, Segmentation, Timed, Track
from phonomark_algorithms._methods.segment import segment, standardised, why_unfit


def segment_by_example(
    x: ArrayLike, rate_hz: float, marks: Iterable[Timed], *, unaided: bool = False, control: Control = UNATTENDED
) -> Segmentation:
    """Find every beat that is like one marked cycle, and give it the same marks.

    Parameters
    ----------
    x : array_like
        The samples of one channel, at any level and in either polarity.
    rate_hz : float
        Their sampling rate, 250 Hz or more.
    marks : iterable of Mark or Event
        Those of one cycle, from an S1 to the next S1, with any labels. They may be bare peaks, and there need be no
        S2. Of several cycles, the most fully marked is the example, and one of another shape serves the beats of that
        shape. Unusable time is skipped.
    unaided : bool
        Use nothing but the marks and the sound. Otherwise the trained network has a say where it agrees with them.
    control : Control
        Receives progress, and can cancel.

    Returns
    -------
    Segmentation
        The events of the whole recording, the given marks among them. Where a mark is a bare peak, its events start
        and end at their peak. `own_doubts` holds the beats that are unlike the example, and the stretches without one.
        `method` is "neural" if the network had a say, and "example" if not.

    Raises
    ------
    ValueError
        If `x` is not one channel of finite numbers, the rate is too low, no mark is an S1, or one lies outside `x`.
    CancelledError
        If `control` asks to stop.

    Examples
    --------
    >>> from phonomark_algorithms import segment_by_example, simulate
    >>> heart = simulate(heart_rate_bpm=60)
    >>> result = segment_by_example(heart.samples, heart.rate_hz, heart.events[2:5], unaided=True)
    >>> [event.label for event in result.events[:4]]
    ['S1', 'S2', 'S1', 'S2']
    >>> 58 < result.measures.heart_rate_bpm < 62
    True
    """
    from phonomark_algorithms._example.following import follow_examples

    samples = standardised(x)
    if reason := why_unfit(samples, rate_hz):
        return Segmentation((), Measures(), reason)
    aid = None if unaided else segment(samples, rate_hz, control=control.part(0, 0.7))
    return follow_examples(Track(samples, rate_hz), marks, aid, control.part(0 if unaided else 0.7, 1))
