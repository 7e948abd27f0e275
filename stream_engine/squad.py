"""Every sensor of a run: entries in, messages out. Live runs, replays and `analyze` all go through this."""

from .alerts.watcher import Watcher
from .analyses.symmetry import Symmetry
from .entries import Entry, Joined, Reading, Samples
from .errors import StridestreamError
from .track import MotionTrack, Track
from .voice import Voice
from .warm_up import warm_up
from .wire import Message


class Member:
    """What the sensors of one athlete share. Athletes share nothing."""

    def __init__(self, joined: Joined) -> None:
        self.watcher = Watcher(joined.athlete.alerts, joined.athlete.default_alerts)
        self.tracks: dict[str, Track] = {}
        self._legs: dict[tuple[str, str], MotionTrack] = {}  # the first at each placement and side
        self._pairs: dict[str, tuple[Symmetry, Voice]] = {}

    def add(self, track: Track) -> None:
        sensor = track.sensor
        self.tracks[sensor.label] = track
        if not (isinstance(track, MotionTrack) and sensor.placement and sensor.side) or sensor.on_trunk:
            return
        self._legs.setdefault((sensor.placement, sensor.side), track)
        left, right = self._legs.get((sensor.placement, "left")), self._legs.get((sensor.placement, "right"))
        if left and right:
            name = f"{sensor.placement}-pair"
            pair = Symmetry(), Voice(track.athlete.name, name, self.watcher)
            left.symmetry = right.symmetry = self._pairs.setdefault(name, pair)

    def remove(self, sensor: str) -> None:
        track = self.tracks.pop(sensor)
        self._legs = {place: leg for place, leg in self._legs.items() if leg is not track}
        self.watcher.forget(sensor)


class Squad:
    def __init__(self) -> None:
        warm_up()
        self._members: dict[str, Member] = {}

    def apply(self, entry: Entry) -> list[Message]:
        messages: list[Message] = []
        if isinstance(entry, Samples):
            track = self.motion_track(entry.athlete, entry.sensor)
            if entry.held:
                track.hold(entry.block)
            else:
                track.feed(messages.append, entry.block)
        elif isinstance(entry, Joined):
            self._join(entry)
        elif isinstance(entry, Reading):
            self.track(entry.athlete, entry.sensor).context(messages.append, entry.t, entry.values)
        else:
            self.track(entry.athlete, entry.sensor).link(messages.append, entry.t, entry.state, entry.reason)
            if entry.state == "retired":
                self._leave(entry.athlete, entry.sensor)
        return messages

    def motion_track(self, athlete: str, sensor: str) -> MotionTrack:
        track = self.track(athlete, sensor)
        if not isinstance(track, MotionTrack):
            raise StridestreamError(
                f"say where {sensor!r} is worn, with --placement foot, shank, lower-back or chest"
            )
        return track

    def track(self, athlete: str, sensor: str) -> Track:
        try:
            return self._members[athlete].tracks[sensor]
        except KeyError:
            raise StridestreamError(f"{athlete!r} has no sensor {sensor!r}: add it first") from None

    def _join(self, joined: Joined) -> None:
        athlete, sensor, simulated = joined
        if athlete.name not in self._members:
            self._members[athlete.name] = Member(joined)
        member = self._members[athlete.name]
        if sensor.label in member.tracks:
            raise StridestreamError(
                f"{athlete.name!r} has two sensors called {sensor.label!r}: "
                "give each its own --side, --athlete or --name"
            )
        member.add((MotionTrack if sensor.placement else Track)(athlete, sensor, simulated, member.watcher))

    def _leave(self, athlete: str, sensor: str) -> None:
        member = self._members[athlete]
        member.remove(sensor)
        if not member.tracks:
            del self._members[athlete]
