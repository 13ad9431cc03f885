"""Which lanes each view shows."""

from collections.abc import Iterator

from phonomark._gui.context.preferences import View
from phonomark._gui.document.document import Document
from phonomark._gui.lanes.lane import Lane
from phonomark._gui.lanes.pictures import EcgLane, SpectrogramLane, WorkingLane
from phonomark._gui.lanes.ruler import RulerLane
from phonomark._gui.lanes.strip import MethodLane, ReferenceLane, StripLane
from phonomark._gui.lanes.waveform import WaveformLane
from phonomark._gui.lihsd.part_lane import PartLane
from phonomark._gui.lihsd.stack_lane import GUTTER_PX, StackLane
from phonomark._model.raters.consensus import vote_of

_USUAL_GUTTER_PX = 76
_WIDE_GUTTERS_PX: dict[View, int] = {"separate": GUTTER_PX, "compare": 104}


def gutter_px(view: View) -> int:
    """Return the width of the strip at the left that holds the lanes' names."""
    return _WIDE_GUTTERS_PX.get(view, _USUAL_GUTTER_PX)


def lanes_of(document: Document, view: View) -> Iterator[Lane]:
    """Make the lanes of a view, from top to bottom."""
    shown = document.services.preferences.shown
    yield RulerLane(document)
    yield WaveformLane(document, stretch=0.6 if view == "separate" else 3.0, overlays=view == "compare")
    if view == "separate":
        yield from (StackLane(document), PartLane(document, "fundamental"), PartLane(document, "murmur"))
        return
    if "references" in shown or view == "compare":
        for reference in document.others.references:
            yield ReferenceLane(document, reference)
    if view in ("raters", "compare"):
        for name, work in document.others.raters.items():
            yield StripLane(
                document,
                name,
                "blind" if work.blind and not work.sighted else work.state,
                (vote_of(work) or work).marks,
            )
    if view == "compare":
        yield from _method_lanes(document)
    if document.ecg and "ecg" in shown:
        yield EcgLane(document, document.ecg)
    if "spectrogram" in shown and view != "compare":
        yield SpectrogramLane(document)


def _method_lanes(document: Document) -> Iterator[Lane]:
    lanes = document.services.lanes
    with_lane, with_working = lanes.switched_on("lane"), lanes.switched_on("working")
    for key, title in lanes.titles().items():
        if key in with_lane:
            yield MethodLane(document, key, title)
        if key in with_working and key in document.results.by_lane:
            for working in document.results.by_lane[key].working:
                yield WorkingLane(document, title, working)
