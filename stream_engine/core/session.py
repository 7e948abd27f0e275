"""Every sensor of a run: entries in, messages out. Live runs, replays and `analyze` all go through this."""

import functools

from ..alerts.watcher import Watcher
from ..analyses.dynamics import ReferenceChoice
from ..analyses.symmetry import SymmetryTopic
from ..base.plugins import analysis_classes
from ..entries import Command, Entry, Joined, Reading, Samples
from ..errors import StridestreamError
from ..placements import CHOICES, ONE_FOOT
from ..wire import Message
from .compiling import compile_analyses
from .plugin_analyses import PluginAnalyses
from .sensor_analysis import MotionAnalysis, SensorAnalysis
from .stamping import Emit, Stamper


class AthleteSensors:
    """What the sensors of one athlete share. Athletes share nothing."""

    def __init__(self, joined: Joined) -> None:
        self.watcher = Watcher(joined.athlete.alerts, joined.athlete.default_alerts)
        self.analyses: dict[str, SensorAnalysis] = {}
        self._reference = ReferenceChoice()
        self._legs: dict[tuple[str, str], MotionAnalysis] = {}  # the first at each placement and side
        self._pairs: dict[str, tuple[SymmetryTopic, Stamper]] = {}

    def add(self, analysis: SensorAnalysis) -> None:
        self.analyses[analysis.sensor.label] = analysis
        if isinstance(analysis, MotionAnalysis):
            analysis.on_placed = self._pair_anew
            self._pair(analysis)

    def _pair_anew(self, analysis: MotionAnalysis) -> None:
        self._legs = {place: leg for place, leg in self._legs.items() if leg is not analysis}
        analysis.symmetry = None
        self._pair(analysis)

    def _pair(self, analysis: MotionAnalysis) -> None:
        placement, side = analysis.placement, analysis.sensor.side
        if not (placement in ONE_FOOT and side):
            return
        self._legs.setdefault((placement, side), analysis)
        left, right = self._legs.get((placement, "left")), self._legs.get((placement, "right"))
        if left and right:
            name = f"{placement}-pair"
            pair = SymmetryTopic(), Stamper(analysis.athlete.name, name, self.watcher)
            left.symmetry = right.symmetry = self._pairs.setdefault(name, pair)

    def share_reference(self, reading: Reading) -> None:
        """Tell each motion sensor the speed and the incline, if this reading gives them."""
        if reference := self._reference.passed_on(reading.sensor, reading.t, reading.values):
            for analysis in self.analyses.values():
                if isinstance(analysis, MotionAnalysis):
                    analysis.dynamics.note_reference(reading.t, *reference)

    def remove(self, sensor: str) -> None:
        analysis = self.analyses.pop(sensor)
        self._legs = {place: leg for place, leg in self._legs.items() if leg is not analysis}
        self.watcher.forget(sensor)


class Session:
    def __init__(self) -> None:
        compile_analyses()
        self._athletes: dict[str, AthleteSensors] = {}
        self.has_plugins = bool(analysis_classes())
        self._plugins: dict[tuple[str, str], PluginAnalyses] = {}

    def apply(self, entry: Entry, emit: Emit) -> None:
        """The one way into a sensor's analysis. `emit` is given each message as soon as it is made."""
        plugins = self.has_plugins and not isinstance(entry, Joined) and self._plugins.get(entry[:2])
        if not plugins:
            return self._apply(entry, emit)
        self._apply(entry, functools.partial(plugins.see_message, emit))
        return plugins.see_block(emit, entry.block) if isinstance(entry, Samples) else None

    def _apply(self, entry: Entry, emit: Emit) -> None:
        if isinstance(entry, Samples):
            analysis = self.motion_analysis(entry.athlete, entry.sensor)
            if entry.held:
                analysis.hold(entry.block)
            else:
                analysis.feed(emit, entry.block)
        elif isinstance(entry, Joined):
            self._join(entry)
        elif isinstance(entry, Reading):
            self.analysis(entry.athlete, entry.sensor).context(emit, entry.t, entry.values)
            self._athletes[entry.athlete].share_reference(entry)
        elif isinstance(entry, Command):
            self.analysis(entry.athlete, entry.sensor).obey(emit, entry)
        else:
            self.analysis(entry.athlete, entry.sensor).link(emit, entry.t, entry.state, entry.reason)
            if entry.state == "retired":
                self._leave(entry.athlete, entry.sensor)

    def results(self, entry: Entry) -> list[Message]:
        """`apply`, with the messages gathered."""
        messages: list[Message] = []
        self.apply(entry, messages.append)
        return messages

    @property
    def athletes(self) -> list[str]:
        return list(self._athletes)

    def sensors_of(self, athlete: str) -> dict[str, SensorAnalysis]:
        return self._athletes[athlete].analyses if athlete in self._athletes else {}

    def watcher(self, athlete: str) -> Watcher:
        return self._athletes[athlete].watcher

    def motion_analysis(self, athlete: str, sensor: str) -> MotionAnalysis:
        analysis = self.analysis(athlete, sensor)
        if not isinstance(analysis, MotionAnalysis):
            raise StridestreamError(
                f"{sensor!r} has no placement, so it gives context alone: for samples give it auto, {CHOICES}"
            )
        return analysis

    def analysis(self, athlete: str, sensor: str) -> SensorAnalysis:
        try:
            return self._athletes[athlete].analyses[sensor]
        except KeyError:
            raise StridestreamError(f"{athlete!r} has no sensor {sensor!r}: add it first") from None

    def _join(self, joined: Joined) -> None:
        athlete, sensor, simulated = joined
        if athlete.name not in self._athletes:
            self._athletes[athlete.name] = AthleteSensors(joined)
        sensors = self._athletes[athlete.name]
        if sensor.label in sensors.analyses:
            raise StridestreamError(
                f"{athlete.name!r} has two sensors called {sensor.label!r}: "
                "give each its own --side, --athlete or --name"
            )
        sensors.add(
            (MotionAnalysis if sensor.placement else SensorAnalysis)(
                athlete, sensor, simulated, sensors.watcher
            )
        )
        if self.has_plugins and isinstance(sensors.analyses[sensor.label], MotionAnalysis):
            stamper = Stamper(athlete.name, sensor.label, sensors.watcher)
            self._plugins[athlete.name, sensor.label] = PluginAnalyses(athlete, sensor, stamper)

    def _leave(self, athlete: str, sensor: str) -> None:
        self._plugins.pop((athlete, sensor), None)
        sensors = self._athletes[athlete]
        sensors.remove(sensor)
        if not sensors.analyses:
            del self._athletes[athlete]
