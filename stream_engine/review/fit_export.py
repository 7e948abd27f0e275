"""An athlete's run as a FIT activity, for watches' training logs."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from fit_tool.base_type import BaseType
from fit_tool.developer_field import DeveloperField
from fit_tool.fit_file_builder import FitFileBuilder
from fit_tool.profile import profile_type as kinds
from fit_tool.profile.messages.activity_message import ActivityMessage
from fit_tool.profile.messages.developer_data_id_message import DeveloperDataIdMessage
from fit_tool.profile.messages.event_message import EventMessage
from fit_tool.profile.messages.field_description_message import FieldDescriptionMessage
from fit_tool.profile.messages.file_id_message import FileIdMessage
from fit_tool.profile.messages.lap_message import LapMessage
from fit_tool.profile.messages.record_message import RecordMessage
from fit_tool.profile.messages.session_message import SessionMessage

from .. import metrics
from ..base.units import LAP_NAMES
from ..errors import StridestreamError
from .export import file_name
from .run import AthleteRun, Run
from .segments import Segment
from .series import Values
from .splits import distance_m

# Each field of a record: its metric, the factor to FIT's unit, and the range that FIT can hold.
_FIELDS = {
    "heart_rate": (metrics.HEART_RATE, 1, 0, 254),
    "cadence": (metrics.CADENCE, 0.5, 0, 254),  # strides a minute
    "speed": ("step.speed_kmh", 1 / 3.6, 0, 65),
    "power": ("step.power_w", 1, 0, 65_000),
    "grade": ("context.incline_pct", 1, -300, 300),
    "vertical_oscillation": ("step.vertical_oscillation_cm", 10, 0, 6500),
    "stance_time_percent": ("step.duty_factor", 100, 0, 100),
    "stance_time": (metrics.CONTACT, 1, 0, 6500),
    "vertical_ratio": ("step.vertical_ratio_pct", 1, 0, 650),
    "stance_time_balance": (metrics.CONTACT_BALANCE, 1, 0, 100),
    "step_length": ("step.stride_length_m", 500, 0, 6500),
}
_WHOLE_NUMBERS = ("heart_rate", "power")
_DEVELOPER_FIELDS = (metrics.PURITY, metrics.ALPHA)
_APPLICATION_ID = b"Stridestream-fit"  # 16 bytes
_FIT_EPOCH_S, _FIT_END_S = 631_065_600, 631_065_600 + 2**32 - 2
# A record holds the mean of the results within this time of it.
_NEAR_S = 1.5


def export_fit(run: Run, folder: Path, started_at: datetime) -> dict[str, int]:
    """Writes an activity for each athlete who walked or ran, and returns the laps in each file."""
    sessions: dict[str, AthleteRun] = {}
    for session in run.sessions:
        if session.parts:
            sessions[file_name([session.log.athlete.name], ".fit", sessions)] = session
    if taken := [folder / name for name in sessions if (folder / name).exists()]:
        raise StridestreamError(f"{taken[0]} exists, and is never overwritten: export to a new folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, session in sessions.items():
            (folder / name).write_bytes(fit_activity(session, started_at))
    except OSError as error:
        raise StridestreamError(f"cannot export to {folder}: {error.strerror}: name another folder") from None
    return {name: len(_lap_groups(session.segments)) for name, session in sessions.items()}


def fit_activity(session: AthleteRun, started_at: datetime) -> bytes:
    """The file's bytes. `started_at` is zero on the run's clock. Stops pause the timer."""
    if not session.parts:
        raise StridestreamError(f"{session.log.athlete.name}: {session.log.why_no_gait}")
    spans = [(round(segment.start_s), round(segment.end_s)) for segment in session.segments]
    origin_s = round(started_at.timestamp())
    # FIT reads its first eight years as time since a device was switched on.
    if not _FIT_EPOCH_S + 2**28 < origin_s + spans[0][0] <= origin_s + spans[-1][1] < _FIT_END_S:
        raise StridestreamError(
            f"FIT cannot hold the date {started_at:%Y-%m-%d}: give the run's own with --start"
        )
    builder = FitFileBuilder(auto_define=True, min_string_size=16)
    builder.add_all(list(_Activity(session, origin_s, spans).messages(started_at)))
    return bytes(builder.build_bytes())


class _Activity:
    def __init__(self, session: AthleteRun, origin_s: int, spans: list[tuple[int, int]]) -> None:
        self._session, self._origin_s, self._spans = session, origin_s, spans
        self._seconds = np.unique(
            np.concatenate([np.arange(start_s, end_s + 1.0) for start_s, end_s in spans])
        )
        self._columns: dict[str, Values] = {}
        for field, (name, factor, lowest, highest) in _FIELDS.items():
            values = factor * self._each_second(name)
            self._columns[field] = np.where((values >= lowest) & (values <= highest), values, np.nan)
        self._distance_m = distance_m(session.log, self._seconds)
        self._developer = [self._each_second(name) for name in _DEVELOPER_FIELDS]

    def messages(self, started_at: datetime) -> Iterator[Any]:
        (first_s, _), (_, last_s) = self._spans[0], self._spans[-1]
        sport = kinds.Sport[self._session.main_segments[0].gait.upper()]
        maker = {"manufacturer": kinds.Manufacturer.DEVELOPMENT.value, "product": 0}
        yield _filled(FileIdMessage(), type=kinds.FileType.ACTIVITY, time_created=self._ms(first_s), **maker)
        yield _filled(DeveloperDataIdMessage(), developer_data_index=0, application_id=_APPLICATION_ID)
        for number, name in enumerate(_DEVELOPER_FIELDS):
            metric = metrics.METRICS[name]
            yield _filled(
                FieldDescriptionMessage(),
                developer_data_index=0,
                field_definition_number=number,
                fit_base_type_id=BaseType.FLOAT32.value,
                field_name=metric.label,
                units=metric.unit or None,
            )
        row = 0
        groups = _lap_groups(self._session.segments)
        for index, numbers in enumerate(groups):
            for number in numbers:
                start_s, end_s = self._spans[number]
                if not number or self._spans[number - 1][1] < start_s:
                    yield self._timer(kinds.EventType.START, start_s)
                while row < len(self._seconds) and self._seconds[row] <= end_s:
                    yield self._record(row)
                    row += 1
                if number == len(self._spans) - 1 or end_s < self._spans[number + 1][0]:
                    yield self._timer(kinds.EventType.STOP_ALL, end_s)
            parts = [self._session.parts[number] for number in numbers]
            kcal = sum(part.figures.get(metrics.ENERGY, 0) for part in parts) or None
            lap = self._summed(LapMessage(), [self._spans[number] for number in numbers], kcal)
            resting = (parts[0].segment.lap or "").startswith(LAP_NAMES["rest"])
            intensity = kinds.Intensity.REST if resting else kinds.Intensity.ACTIVE
            yield _filled(lap, message_index=index, event=kinds.Event.LAP, sport=sport, intensity=intensity)
        timer_s = sum(end_s - start_s for start_s, end_s in self._spans)
        whole = self._summed(SessionMessage(), self._spans, self._session.figures.get(metrics.ENERGY))
        yield _filled(whole, event=kinds.Event.SESSION, sport=sport, first_lap_index=0, num_laps=len(groups))
        zone = (started_at if started_at.tzinfo else started_at.astimezone()).utcoffset() or timedelta()
        yield _filled(
            ActivityMessage(),
            timestamp=self._ms(last_s),
            local_timestamp=self._origin_s + last_s - _FIT_EPOCH_S + round(zone.total_seconds()),
            total_timer_time=timer_s,
            num_sessions=1,
            type=kinds.Activity.MANUAL,
            event=kinds.Event.ACTIVITY,
            event_type=kinds.EventType.STOP,
        )

    def _each_second(self, name: str) -> Values:
        series = self._session.log.series(name)
        if name == metrics.PURITY:  # only that of a full window can be compared
            series = series.where(series["full"] == 1)
        sums = np.concatenate(([0], np.cumsum(series[name.partition(".")[2]])))
        first, stop = (np.searchsorted(series.t, self._seconds + shift_s) for shift_s in (-_NEAR_S, _NEAR_S))
        means: Values = (sums[stop] - sums[first]) / np.where(stop > first, stop - first, np.nan)
        return means

    def _record(self, row: int) -> Any:
        developer = []
        for number, values in enumerate(self._developer):
            if not np.isnan(values[row]):
                developer.append(DeveloperField(field_id=number, base_type=BaseType.FLOAT32, size=4))
                developer[-1].set_value(0, float(values[row]))
        fields = _stored({field: values[row] for field, values in self._columns.items()})
        distance = None if self._distance_m is None else float(self._distance_m[row] - self._distance_m[0])
        record = RecordMessage(developer_fields=developer)
        return _filled(record, timestamp=self._ms(self._seconds[row]), distance=distance, **fields)

    def _summed(self, message: Any, spans: list[tuple[int, int]], energy_kcal: float | None) -> Any:
        """Fills in what a lap and a session have in common."""
        start_s, end_s = spans[0][0], spans[-1][1]
        rows = np.flatnonzero((self._seconds >= start_s) & (self._seconds <= end_s))
        known = {field: values[rows][~np.isnan(values[rows])] for field, values in self._columns.items()}
        means = _stored({field: values.mean() for field, values in known.items() if len(values)})
        return _filled(
            message,
            start_time=self._ms(start_s),
            timestamp=self._ms(end_s),
            event_type=kinds.EventType.STOP,
            total_elapsed_time=end_s - start_s,
            total_timer_time=sum(until_s - from_s for from_s, until_s in spans),
            total_distance=None if self._distance_m is None else float(np.ptp(self._distance_m[rows])),
            total_calories=None if energy_kcal is None else min(round(energy_kcal), 65_000),
            max_heart_rate=round(known["heart_rate"].max()) if "heart_rate" in means else None,
            **{f"avg_{field}": mean for field, mean in means.items()},
        )

    def _timer(self, event_type: Any, time_s: int) -> Any:
        return _filled(
            EventMessage(), event=kinds.Event.TIMER, event_type=event_type, timestamp=self._ms(time_s)
        )

    def _ms(self, time_s: float) -> int:
        return 1000 * round(self._origin_s + time_s)


def _lap_groups(segments: list[Segment]) -> list[list[int]]:
    """The segments of each lap, by index. One that lies in no lap, or follows a given split, begins its own."""
    groups: list[list[int]] = []
    for number, segment in enumerate(segments):
        if (
            not (number and segment.lap and segment.lap == segments[number - 1].lap)
            or segment.cause == "given"
        ):
            groups.append([])
        groups[-1].append(number)
    return groups


def _stored(values: dict[str, float]) -> dict[str, float]:
    """Without what is unknown, and in whole numbers where the library would otherwise cut the fraction off."""
    known = {field: float(value) for field, value in values.items() if not np.isnan(value)}
    known |= {field: round(known[field]) for field in _WHOLE_NUMBERS if field in known}
    if "cadence" in known:
        whole, fraction = divmod(round(128 * known["cadence"]), 128)
        known |= {"cadence": whole, "fractional_cadence": fraction / 128}
    return known


def _filled(message: Any, **fields: Any) -> Any:
    for name, value in fields.items():
        assert hasattr(type(message), name), name  # the library would take a wrong name silently
        if value is not None:
            setattr(message, name, value)
    return message
