"""Playing a recording or one of its parts, with the playhead following."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import QObject, QTimer, Signal

from phonomark._gui.context.services import AppServices
from phonomark._gui.document.session import Session, TimeRange
from phonomark._gui.document.viewport import Viewport
from phonomark._model.errors import PhonomarkError
from phonomark_algorithms import Track

RECORDING = "Recording"


class PlaybackController(QObject):
    """Starts and stops the sound of one recording, and moves the playhead and the viewport along with it."""

    changed = Signal()

    def __init__(
        self, services: AppServices, session: Session, viewport: Viewport, tracks: Callable[[], Mapping[str, Track]]
    ) -> None:
        super().__init__(session.parent())
        self._services, self._session, self._viewport = services, session, viewport
        self.tracks = tracks
        self.source = RECORDING
        self.playing: TimeRange | None = None
        self.loops_always = False
        """What is playing repeats, whatever the Loop switch says."""
        self._return_to_s = 0.0
        self._timer = QTimer(self, interval=25)
        self._timer.timeout.connect(self._move_playhead)

    def toggle(self) -> None:
        """Stop playing, or play the selection, or else play from the playhead on."""
        if self.playing:
            self.close()
            self.changed.emit()
        elif self._session.time_range:
            self.play(self._session.time_range)
        else:
            at_end = self._session.cursor_s > self._viewport.duration_s - 0.05
            self.play((0.0 if at_end else self._session.cursor_s, self._viewport.duration_s))

    def play(
        self, stretch: TimeRange, return_to_s: float | None = None, *, once: bool = False, loop: bool = False
    ) -> None:
        """Play a stretch, and then leave the playhead at `return_to_s`, or else where it began.

        `once` and `loop` overrule the Loop switch.
        """
        services, tracks = self._services, self.tracks()
        self.source = self.source if self.source in tracks else RECORDING
        start_s, end_s = map(self._session.clamped, stretch)
        try:
            services.player.play(
                tracks[self.source],
                start_s,
                end_s,
                services.preferences.listening,
                loop=loop or (services.looping and not once),
            )
        except PhonomarkError as error:
            services.say(str(error))
            self.close()
        else:
            self.playing, self._return_to_s = (start_s, end_s), start_s if return_to_s is None else return_to_s
            self.loops_always = loop
            self._timer.start()
        self.changed.emit()

    def seek(self, time_s: float) -> None:
        """Move the playhead. If the sound is playing, it goes on from there."""
        self._session.move_cursor(time_s)
        if self.playing:
            self.play((self._session.cursor_s, self._viewport.duration_s))

    def resume(self) -> None:
        """Restart what is playing, so that changed listening options take effect."""
        if self.playing:
            start_s, end_s = self.playing
            from_s = start_s if self._services.looping or self.loops_always else self._session.cursor_s
            self.play((from_s, end_s), self._return_to_s, loop=self.loops_always)

    def choose_source(self, source: str) -> None:
        """Switch to another of `tracks`, without interrupting the playing."""
        self.source = source
        self.resume()
        self.changed.emit()

    def toggle_source(self, source: str) -> None:
        """Play one of `tracks` at once. If it is playing already, stop and switch back to the recording."""
        if self.playing and source == self.source:
            self.source = RECORDING
            self.toggle()
        else:
            self.source = source
            self.play(self._session.time_range or (self._viewport.start_s, self._viewport.end_s))

    def close(self) -> None:
        """Stop playing and leave the playhead where it is."""
        self._timer.stop()
        self._services.player.stop()
        self.playing, self.loops_always = None, False

    def _move_playhead(self) -> None:
        position_s, viewport = self._services.player.position_s, self._viewport
        if position_s is None or not self.playing:
            self.close()
            self._session.move_cursor(self._return_to_s)
            self.changed.emit()
            return
        # The page turns only when the playhead runs off it, not when the user has scrolled away.
        was_in_view = viewport.start_s <= self._session.cursor_s <= viewport.end_s
        self._session.move_cursor(position_s)
        if was_in_view and not viewport.start_s <= position_s <= viewport.end_s:
            viewport.show(position_s - 0.02 * viewport.length_s)
