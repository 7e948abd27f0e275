"""A recording as a source."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..adapter import Source
from ..base.validation import Model, suggest
from ..entries import Entry, Joined
from ..errors import StridestreamError

_SQLITE_MAGIC = b"SQLite format 3\0"
_IDENTITY = ("name", "placement", "side")


def is_recording(path: Path) -> bool:
    """True of any SQLite file, so that another program's is refused as that, and not as a broken table."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(_SQLITE_MAGIC)) == _SQLITE_MAGIC
    except (OSError, ValueError):
        return False


class RecordingSource:
    """Gives back the recorded entries. Settings that the user names replace the recorded ones.

    An athlete's name picks that athlete from the recording, or renames its only one.
    """

    def __init__(self, source: Source) -> None:
        from .stored import Recording

        self.recording = Recording(Path(source.target))
        self.limits = self.recording.limits
        if source.options:
            flags = ", ".join(source.options)
            self.limits.append(f"a recording needs no {flags}, and is read as it was made")
        self._athlete_changes, self._sensor_changes = _given(source.athlete), _given(source.sensor)
        self._athletes = self._choose_athletes(source)
        worn = [j.sensor for j in self.recording.sensors if j.sensor.placement and self._wants(j)]
        if len(worn) > 1:
            identity = {
                key: self._sensor_changes.pop(key) for key in _IDENTITY if key in self._sensor_changes
            }
            if any(getattr(sensor, key) != value for sensor in worn for key, value in identity.items()):
                self.limits.append(f"it has several sensors, so each keeps its own {' and '.join(identity)}")
        elif worn and (placement := self._sensor_changes.get("placement")) not in (None, worn[0].placement):
            self.limits.append(
                f"it was recorded at the {worn[0].placement}, and is analysed as if at the {placement}: "
                "leave the placement out, unless the recorded one was wrong"
            )

    @property
    def progress(self) -> float:
        return self.recording.progress

    @property
    def as_made(self) -> bool:
        """No setting was changed, so the stored results are the ones that a replay would give."""
        return all(
            self._wants(joined) and self._changed(joined) == joined for joined in self.recording.sensors
        )

    def entries(self, block_s: float) -> Iterator[Entry]:
        """Blocks come as they were recorded, whatever `block_s`: their order across sensors is the run's."""
        renamed: dict[tuple[str, str], tuple[str, str]] = {}
        for entry in self.recording.entries():
            if isinstance(entry, Joined):
                if self._wants(entry):
                    joined = self._changed(entry)
                    renamed[entry.athlete.name, entry.sensor.label] = joined.athlete.name, joined.sensor.label
                    yield joined
            elif names := renamed.get((entry.athlete, entry.sensor)):
                yield entry._replace(athlete=names[0], sensor=names[1])

    def _choose_athletes(self, source: Source) -> set[str]:
        recorded = list(dict.fromkeys(joined.athlete.name for joined in self.recording.sensors))
        name = self._athlete_changes.get("name")
        if name is None or len(recorded) <= 1:
            return set(recorded)
        if name not in recorded:
            raise StridestreamError(f"{source} has no athlete {name!r}: {suggest(name, recorded)}")
        return {name}

    def _wants(self, joined: Joined) -> bool:
        return joined.athlete.name in self._athletes

    def _changed(self, joined: Joined) -> Joined:
        sensor = joined.sensor.changed(**self._sensor_changes) if joined.sensor.placement else joined.sensor
        return Joined(joined.athlete.changed(**self._athlete_changes), sensor, joined.simulated)


def _given(settings: Model) -> dict[str, Any]:
    """The values that differ from the defaults."""
    defaults = type(settings)()
    return {name: value for name, value in settings if value != getattr(defaults, name)}
