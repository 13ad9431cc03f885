"""LiHSD with an expert at the controls: decompose once, then separate again at every change."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from PySide6.QtCore import QObject, Signal

from phonomark._formats.study.bands_file import BandsRecord
from phonomark._gui.context.preferences import MethodSetup
from phonomark._gui.context.services import AppServices
from phonomark._gui.document.results import Results, settings_of
from phonomark._gui.document.separating import DrawnSeparation, DrawnStack, PreparedStack, prepare_stack
from phonomark._gui.document.session import Session
from phonomark._gui.document.viewport import Viewport
from phonomark._gui.toolkit.jobs import CoalescingJob, Job
from phonomark._model.errors import FileError, PhonomarkError
from phonomark._model.marking.annotation import SeparationRecord
from phonomark._model.marking.marks import Mark
from phonomark._model.recording import Recording
from phonomark._services.lihsd import METHOD, ExpertChoices, study_choices
from phonomark_algorithms import Control
from phonomark_algorithms._core import values
from phonomark_algorithms._methods import lihsd
from phonomark_algorithms._methods.lihsd import (
    Fit,
    ImfSelection,
    ImfStack,
    bands_of,
    choices_in,
    from_stored,
    to_stored,
)

_COMPILING = "The first launch takes some seconds. Until then, a rough sketch of the IMFs."


@dataclass(frozen=True)
class _Sources:
    """Where a recording's choices and their settings can come from. The first that is there counts."""

    carried: BandsRecord | None
    """Bands on their way from the previous recording."""
    saved: SeparationRecord | None
    study: ExpertChoices | None
    preferred: MethodSetup

    @property
    def setup(self) -> MethodSetup:
        record = self.carried or self.saved or self.study
        return MethodSetup(record.preset, from_stored(record.settings)) if record else self.preferred

    def choices(self, stack: ImfStack, proposed: ImfSelection) -> ImfSelection:
        if self.carried:
            return choices_in(stack, self.carried.bands)
        if self.saved:
            return self.saved.choices
        return self.study.on(stack) if self.study else proposed


@dataclass(frozen=True, eq=False)
class _Decomposed:
    """What the decomposing job hands to the window's thread."""

    prepared: PreparedStack
    choices: ImfSelection
    parts: DrawnSeparation
    study: ExpertChoices | None
    problem: str
    """Why the study's bands could not be read, if they could not."""


class Separator(QObject):
    """Holds one recording's IMF stack, the choices on it and their result, and saves the choices with the marks."""

    stack_changed = Signal()
    choices_changed = Signal()
    separated = Signal()

    def __init__(
        self, services: AppServices, recording: Recording, session: Session, results: Results, viewport: Viewport
    ) -> None:
        super().__init__(session.parent())
        self._services, self._recording, self._session, self._results = services, recording, session, results
        self._viewport = viewport
        self._live = CoalescingJob(services.live)
        self._job: Job | None = None
        self._started_with: MethodSetup | None = None
        self._prepared: PreparedStack | None = None
        self._carried: BandsRecord | None = None
        self.study: ExpertChoices | None = None
        """The bands that the rater has carried to the study. They are looked up with each decomposition."""
        self.dragging = False
        self.stack: DrawnStack | None = None
        self.choices: ImfSelection | None = None
        """None until the stack is whole."""
        self.parts: DrawnSeparation | None = None
        self.fit: Fit | None = None
        """How the last fit to the marks went, until the choices or the marks change."""
        self._asked: tuple[tuple[Mark, ...], bool] = (), False
        """The marks with which `parts` was last asked for, and whether in a drag."""
        results.interactive_wanted.connect(self.start)
        session.edited.connect(self._follow_annotation)

    @property
    def setup(self) -> MethodSetup:
        """The preset and changes in force. Saved choices hold for the IMFs they were made on, so theirs come first."""
        return self._sources().setup

    @property
    def source(self) -> Literal["recording", "study", "proposal"]:
        """Where the choices come from."""
        return "recording" if self._session.annotation.separation else "study" if self.study else "proposal"

    @property
    def is_plain_crossing(self) -> bool:
        return bool(self.setup.changes.get("plain_crossing"))

    @property
    def note(self) -> str:
        """Why there is no whole stack to show."""
        is_waiting = self._services.compiler.busy and not self._results.is_stopped(METHOD)
        return _COMPILING if is_waiting else self._results.note(METHOD)

    def bands(self) -> BandsRecord | None:
        """Return the choices in the form that carries over to other recordings."""
        if not (self._prepared and self.choices):
            return None
        if self.source == "study":
            return self.study_bands()
        record = self._record(self._prepared, self.choices)
        return BandsRecord(bands_of(self._prepared.drawn.stack, self.choices), record.preset, record.settings)

    def start(self, urgent: bool) -> None:
        """Decompose, unless that is done or under way with these settings."""
        if self._started_with != self.setup:
            self.restart(urgent)
        elif self.choices:
            self._apply(self.choices)

    def restart(self, urgent: bool = True) -> None:
        """Look up the study's bands and decompose. A stack that was computed before comes from the cache."""
        self._services.analysis.cancel(self._job)
        self._live.cancel()
        self._started_with = self.setup
        self._prepared = self.stack = self.choices = self.parts = self._session.editor.shown_separation = None
        self.dragging, self.fit, self._asked = False, None, ((), False)
        self._results.put(METHOD, None)
        self.stack_changed.emit()
        work = partial(self._prepare, self._sources(), self._session.annotation.rater, self._viewport.start_s)
        self._job = self._services.analysis.submit(
            "Decomposing", work, self._show_stack, on_stopped=self._stop, owner=self.parent(), urgent=urgent
        )

    def adopt(self, bands: BandsRecord) -> None:
        """Save another recording's bands as this one's choices, as soon as there is a stack to find them in."""
        self._carried = bands
        self.restart()

    def change_setup(self, setup: MethodSetup) -> None:
        """Decompose with other settings. Choices that are the rater's own are kept."""
        before, preferred = self.setup, self._services.preferences.setup(METHOD)
        # The form also holds this recording's stored settings, which must not become those of all others.
        edited = {name: value for name, value in setup.changes.items() if before.changes.get(name) != value}
        kept = {name: value for name, value in preferred.changes.items() if name in setup.changes}
        is_edit = setup.changes and setup.preset == preferred.preset
        self._services.preferences.setups[METHOD] = MethodSetup(setup.preset, kept | edited) if is_edit else setup
        saved, settings = self._session.annotation.separation, settings_of(METHOD, setup)
        is_other_stack = (setup.preset, settings.decomposition) != (
            before.preset,
            settings_of(METHOD, before).decomposition,
        )
        if is_other_stack and (saved or self.study) and (bands := self.bands()):
            # IMF numbers shift between decompositions, so the ranges go over as bands.
            self.adopt(BandsRecord(bands.bands, setup.preset, to_stored(values(settings))))
            return
        if choices := saved.choices if saved else self.study and self.choices:
            record = SeparationRecord(choices, setup.preset, to_stored(values(settings)))
            self._session.edit(lambda editor: editor.set_separation("Change LiHSD's settings", record))
        self.start(urgent=True)

    def preview(self, choices: ImfSelection) -> None:
        """Show choices while they are dragged. Scores and doubts wait for the drop."""
        if self.choices:
            self.dragging = True
            self._apply(choices)

    def cancel_preview(self) -> None:
        """Go back to the choices that are saved, after a drag that will have no drop."""
        if self.dragging and self._prepared:
            self._settle_on(self._sources().choices(self._prepared.drawn.stack, self._prepared.proposed))

    def commit(self, name: str, choices: ImfSelection) -> None:
        """Save choices with the marks, as one step of undo. On locked work, the saved ones come back."""
        if self._session.refuses_edits():
            self.cancel_preview()
        elif self._prepared:
            record = self._record(self._prepared, choices)
            self._settle_on(choices)
            self._session.edit(lambda editor: editor.set_separation(name, record))

    def set_plain_crossing(self, is_plain: bool) -> None:
        """Switch the rules that set stretches aside off or on, for this recording alone."""
        if (prepared := self._prepared) and (choices := self.choices):
            if is_plain and choices.fundamental_level == prepared.proposed.fundamental_level:
                # The proposed line lies in the background, where only the rhythm decoder can tell sounds apart.
                choices = replace(choices, fundamental_level=lihsd.LEVEL_WITHOUT_DECODER)
            settings = to_stored(values(prepared.settings) | {"plain_crossing": is_plain})
            record = SeparationRecord(choices, prepared.setup.preset, settings)
            self._session.edit(lambda editor: editor.set_separation("Switch plain crossing", record))

    def propose_again(self) -> None:
        """Go back to LiHSD's own choices. They are saved if marks rest on them, or the study's would take over."""
        name = "Propose ranges again"
        if self._prepared and (self.study or any(mark.origin.method == METHOD for mark in self._session.marks)):
            self.commit(name, self._prepared.proposed)
        else:
            self._session.edit(lambda editor: editor.set_separation(name, None))

    def use_study_bands(self) -> None:
        """Replace this recording's saved choices by the ranges that the study's bands give here."""
        if bands := self.study_bands():
            self.adopt(bands)

    def fit_to_marks(self) -> None:
        """Search for the choices that best give the rater's marks, and commit them unless they agree less."""
        prepared, choices, marks = self._prepared, self.choices, self._session.marks
        if not (prepared and choices) or self._session.refuses_edits():
            return

        def fit(control: Control) -> Fit:
            try:
                return lihsd.fit_choices(prepared.drawn.stack, marks, choices, prepared.settings, control)
            except ValueError as error:
                raise PhonomarkError(str(error)) from error

        def done(result: Fit) -> None:
            if self._prepared is not prepared or self.choices != choices or self._session.marks is not marks:
                self._services.say("The fit was dropped, since the marks or the choices changed meanwhile.")
                return
            if result.choices:
                self.commit("Fit to my marks", result.choices)
            self.fit = result
            self.choices_changed.emit()

        self._services.analysis.submit("Fitting to your marks", fit, done, owner=self.parent(), urgent=True)

    def close(self) -> None:
        self._live.cancel()
        self.dragging = False
        self._session.editor.shown_separation = None

    def _sources(self) -> _Sources:
        preferred = self._services.preferences.setup(METHOD)
        return _Sources(self._carried, self._session.annotation.separation, self.study, preferred)

    def study_bands(self) -> BandsRecord | None:
        if self.study and isinstance(self.study.choices, lihsd.ImfBands):
            return BandsRecord(self.study.choices, self.study.preset, self.study.settings)
        return None

    def _record(self, prepared: PreparedStack, choices: ImfSelection) -> SeparationRecord:
        return SeparationRecord(choices, prepared.setup.preset, to_stored(values(prepared.settings)))

    def _settle_on(self, choices: ImfSelection) -> None:
        """End any drag with these choices on show, and let the proposals and scores follow."""
        self.dragging = False
        self._apply(choices)
        self._publish()
        self.choices_changed.emit()

    def _apply(self, choices: ImfSelection) -> None:
        """Separate again if the choices have changed, or the marks have and their cycles are on show."""
        marks = self._session.marks if self._services.view == "separate" else self._asked[0]
        if (prepared := self._prepared) and (choices, marks, self.dragging) != (self.choices, *self._asked):
            self.choices, self._asked, self.fit = choices, (marks, self.dragging), None
            self.choices_changed.emit()
            work = partial(DrawnSeparation.of, prepared.drawn.stack, choices, prepared.settings, *self._asked)
            self._live.request(lambda _: work(), self._show_parts)

    def _follow_annotation(self) -> None:
        """Show the choices that are saved now. Undo and redo reach them through here."""
        sources, prepared = self._sources(), self._prepared
        if prepared and (
            sources.setup == self._started_with or settings_of(METHOD, sources.setup) == prepared.settings
        ):
            self._started_with = sources.setup
            self._apply(sources.choices(prepared.drawn.stack, prepared.proposed))
        elif self._started_with:
            self.start(urgent=True)

    def _prepare(self, sources: _Sources, rater: str, first_s: float, control: Control) -> _Decomposed:
        """Run on a worker's thread."""
        services = self._services
        try:
            study, problem = study_choices(self._recording.path, rater, services.marks_folder), ""
        except FileError as error:
            study, problem = None, f"The bands that you carried to this study are not used. {error}"
        sources = replace(sources, study=study)

        def on_partial(stack: DrawnStack) -> None:
            services.analysis.post(partial(self._show_partial, stack, control))

        prepared = prepare_stack(services, self._recording, sources.setup, first_s, on_partial, control)
        choices = sources.choices(prepared.drawn.stack, prepared.proposed)
        parts = DrawnSeparation.of(prepared.drawn.stack, choices, prepared.settings)
        return _Decomposed(prepared, choices, parts, study, problem)

    def _show_partial(self, stack: DrawnStack, control: Control) -> None:
        if not (control.is_cancelled and control.is_cancelled()):
            self.stack = stack
            self.stack_changed.emit()

    def _show_stack(self, outcome: _Decomposed) -> None:
        self._prepared, self.stack, self.choices = outcome.prepared, outcome.prepared.drawn, outcome.choices
        self.study, self._started_with = outcome.study, outcome.prepared.setup
        self._services.notify(outcome.problem)
        self.stack_changed.emit()
        self.choices_changed.emit()
        self._show_parts(outcome.parts)
        if self._carried:
            self._carried = None
            self.commit("Carry the bands over", outcome.choices)
        self._follow_annotation()

    def _show_parts(self, parts: DrawnSeparation) -> None:
        self.parts = parts
        self._publish()
        self.separated.emit()

    def _publish(self) -> None:
        """Hand the result to the proposals and scores, once it is that of the choices on show."""
        if self._prepared and self.choices and self.parts and not self.dragging and not self._live.busy:
            self._session.editor.shown_separation = self._record(self._prepared, self.choices)
            if self._results.by_lane.get(METHOD) is not self.parts.unaided:
                self._results.put(METHOD, self.parts.unaided)

    def _stop(self, problem: str) -> None:
        self._started_with = self.stack = None
        self._results.stop(METHOD, problem)
        self.stack_changed.emit()
