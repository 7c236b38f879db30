"""The probe and the profile. Both stay where they are when the field is computed again."""

from collections.abc import Callable
from functools import partial

import numpy as np

from amls_viz.app.state.hub import Hub
from amls_viz.app.state.worker import Tell
from amls_viz.core.arrays import Floats
from amls_viz.scene import probing
from amls_viz.scene.marks import Marks
from amls_viz.scene.subject import Subject


class Pointer:
    """Places are in true coordinates."""

    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._subject: Subject | None = None
        self._place: Floats | None = None
        self._line: tuple[Floats, Floats, Floats] | None = None
        self.probe: probing.Probe | None = None
        self.profile: probing.Profile | None = None
        self.course: probing.Course | None = None
        """At the probe, through all steps."""
        self.drawing = False
        """Clicks set the ends of a profile."""
        self.start: Floats | None = None
        self.marks: Marks | None = None
        self.probed: Callable[[], None] = lambda: None
        """Told whenever the probe has been set or cleared."""

    @property
    def ends(self) -> Floats:
        """Of the profile, (2, 3), or none while it is being drawn."""
        whole = self._line is not None and self.start is None
        return np.reshape(self._line[:2] if self._line and whole else (), (-1, 3))

    @property
    def has_line(self) -> bool:
        return self._line is not None

    @property
    def prompt(self) -> str | None:
        """What the next click does, while a profile is being drawn."""
        if self.start is not None:
            return "Click where the profile ends"
        return "Click where the profile starts" if self.drawing and not self.has_line else None

    def show(self, subject: Subject | None) -> None:
        before, self._subject = self._subject, subject
        stepped = bool(before and subject and subject.is_step_of(before))
        if not stepped:  # Between steps they stay until the next are found, or they would flicker.
            self._hub.worker.cancel("course")
            self.probe = self.profile = self.course = self.marks = None
        if subject is None:
            self._hub.worker.cancel("probe", "profile")
            self._place = self._line = self.start = None
            self.drawing = False
        if self._place is not None:
            self._probe()
            if not stepped:
                self._follow(None)
        if self._line is not None:
            self.set_profile(*self._line)

    def click(self, place: Floats | None, eye: Floats) -> None:
        """`place` is None for a click on nothing."""
        if not self.drawing:
            self.set_probe(place)
        elif place is not None and self.start is None:
            self.start = place
            self._mark()
        elif place is not None and self.start is not None and (place != self.start).any():
            self.set_profile(self.start, place, eye)

    def move_end(self, end: int, place: Floats | None, eye: Floats) -> None:
        """The start of the profile for 0, and its end for 1."""
        ends = list(self.ends)
        if ends and place is not None and (place != ends[1 - end]).any():
            ends[end] = place
            self.set_profile(ends[0], ends[1], eye)
            self._mark()

    def set_drawing(self, drawing: bool) -> None:
        """Leaving the mode takes the profile away."""
        self._hub.worker.cancel("profile")
        self.drawing, self.start, self._line, self.profile = drawing, None, None, None
        self._mark()

    def set_probe(self, place: Floats | None) -> None:
        self._hub.worker.cancel("course")
        self._place = place
        if place is None:
            self.course = None
        self._probe()
        self._follow(None)

    def _follow(self, begun: probing.Course | None) -> None:
        subject, place = self._subject, self._place
        if not (subject and subject.steps) or place is None or (begun and begun.complete):
            return

        def done(course: probing.Course) -> None:
            self.course = course
            self._follow(course)

        work = partial(probing.course, subject, place, begun)
        self._hub.start("course", "Probing every step", work, done)

    def _probe(self) -> None:
        subject, place = self._subject, self._place
        if subject is None or place is None:
            self._hub.worker.cancel("probe")
            return self._found("probe", None)
        self._ask("probe", lambda tell: probing.probe(subject, place, tell))

    def set_profile(self, start: Floats, end: Floats, eye: Floats) -> None:
        subject, self._line, self.start, self.drawing = self._subject, (start, end, eye), None, True
        assert subject is not None
        self._ask("profile", lambda tell: probing.profile(subject, start, end, eye, tell))

    def _ask(self, kind: str, work: Callable[[Tell], object]) -> None:
        self._hub.start(kind, "Probing", work, lambda found: self._found(kind, found), urgent=True)

    def _found(self, kind: str, found: object) -> None:
        setattr(self, kind, found)
        if kind == "probe":
            self.probed()
        self._mark()

    def _mark(self) -> None:
        subject, line = self._subject, np.empty((0, 3))
        if subject is None:
            return self._hub.changed()
        places = [] if self.probe is None else [self.probe.place]
        if self.start is not None:
            places.append(self.start)
        elif self.profile is not None and self._line is not None:
            places += self._line[:2]
            line = subject.spots(self.profile.places)
            line[np.isnan(self.profile.values)] = np.nan
        self.marks = Marks(subject.spots(np.reshape(places, (-1, 3))), line) if places else None
        self._hub.changed()
