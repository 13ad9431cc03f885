"""The work behind the Separate view that runs on a worker's thread: decomposing, separating, and making traces."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from phonomark._gui.context.preferences import MethodSetup
from phonomark._gui.context.services import AppServices
from phonomark._gui.document.results import settings_of
from phonomark._gui.toolkit.trace import Trace
from phonomark._model.errors import PhonomarkError
from phonomark._model.marking.imf_ranges import PartName
from phonomark._model.marking.marks import Mark
from phonomark._model.recording import Recording
from phonomark._services.lihsd import METHOD, imf_stack, proposed_choices
from phonomark_algorithms import Control, Segmentation, Track
from phonomark_algorithms._core import memoise
from phonomark_algorithms._jit import STACK_GROUP
from phonomark_algorithms._methods import lihsd, why_unfit
from phonomark_algorithms._methods.lihsd import ImfSelection, ImfStack, Separation


@dataclass(frozen=True, eq=False)
class DrawnStack:
    """An IMF stack with a trace for each IMF, ready to draw."""

    stack: ImfStack
    traces: tuple[Trace, ...]
    envelopes: Sequence[tuple[Track, Track]] = ()
    """What each IMF's median beat is made of, once the stack is whole."""

    @classmethod
    def of(cls, stack: ImfStack) -> "DrawnStack":
        return cls(stack, tuple(Trace(Track(imf, stack.rate_hz)) for imf in stack.imfs))


@dataclass(frozen=True, eq=False)
class DrawnSeparation:
    """A separation with traces of its two parts and their envelopes, ready to draw."""

    separation: Separation
    """With the murmur in the cycles of the user's marks, where there are any."""
    unaided: Segmentation | None
    """What the same choices give without the marks. Only this is proposed and scored, so it can wait for the drop."""
    signals: dict[PartName, Trace]
    envelopes: dict[PartName, Trace]

    @classmethod
    def of(
        cls, stack: ImfStack, choices: ImfSelection, settings: Any, marks: Sequence[Mark] = (), is_dragged: bool = False
    ) -> "DrawnSeparation":
        separation = lihsd.separate(stack, choices, settings, marks) if marks else _unaided(stack, choices, settings)
        fundamental, murmur = separation.fundamental, separation.murmur
        return cls(
            separation,
            None if is_dragged else _unaided(stack, choices, settings).segmentation,
            {"fundamental": Trace(fundamental.signal), "murmur": Trace(murmur.signal)},
            {"fundamental": Trace(fundamental.envelope), "murmur": Trace(murmur.envelope)},
        )


@memoise()
def _unaided(stack: ImfStack, choices: ImfSelection, settings: Any) -> Separation:
    """Return the same object while only the marks change, so that nothing is proposed or scored again."""
    return lihsd.separate(stack, choices, settings)


@dataclass(frozen=True, eq=False)
class PreparedStack:
    """A whole stack, the settings that gave it, and LiHSD's own choices on it."""

    setup: MethodSetup
    settings: Any
    drawn: DrawnStack
    proposed: ImfSelection


def prepare_stack(
    services: AppServices,
    recording: Recording,
    setup: MethodSetup,
    first_s: float,
    on_partial: Callable[[DrawnStack], None],
    control: Control,
) -> PreparedStack:
    """Decompose from `first_s` outwards and propose choices. `on_partial` gets what there is so far, or a sketch."""
    if reason := why_unfit(recording.samples, recording.rate_hz):
        raise PhonomarkError(reason)
    services.compiler.start()
    if services.compiler.busy:
        on_partial(DrawnStack.of(lihsd.sketch_stack(recording.samples, recording.rate_hz, first_s)))
    settings = settings_of(METHOD, setup)
    services.compiler.wait(control, STACK_GROUP)

    def report(stack: ImfStack) -> None:
        on_partial(DrawnStack.of(stack))

    cache, preset, changes = services.analyzer, setup.preset, setup.changes
    drawn = DrawnStack.of(imf_stack(cache, recording, preset, changes, control, first_s=first_s, on_partial=report))
    if services.compiler.busy:  # The proposal needs the rhythm decoder, which the stack does not wait for.
        on_partial(drawn)
        services.compiler.wait(control.part(1, 1))
    drawn = replace(drawn, envelopes=lihsd.envelopes_with_others(drawn.stack))
    return PreparedStack(setup, settings, drawn, proposed_choices(cache, recording, drawn.stack, preset, changes))
