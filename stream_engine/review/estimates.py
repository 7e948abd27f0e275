"""A metric's mean over some segments of a run, with its error."""

from collections.abc import Sequence
from statistics import fmean

import numpy as np

from .figures import own_windows, stride_rates_hz
from .isolation import BLANK_S
from .logs import SensorLog
from .run import AthleteRun, Run
from .segments import Segment
from .series import Series, Values
from .statistics import Estimate, averaged, estimate

# Windows of 60 s and 100 s overlap too much to show their own spread. Separate epochs of this length do.
EPOCH_S = 10.0
# Above this share of clipped landings, the mean impact says more about the sensor than about the runner.
MOST_CLIPPED_SHARE = 0.05


class Estimator:
    def __init__(self, run: Run, session: AthleteRun, segments: Sequence[Segment]) -> None:
        """`segments` are all that will be asked about."""
        self._session, name = session, session.log.athlete.name
        self._epochs = run.isolated({name: [span for segment in segments for span in _epochs(segment)]})[name]

    def estimate(self, metric: str, site: list[SensorLog], segments: Sequence[Segment]) -> Estimate | None:
        """`metric` is a `TOPIC.FIELD`."""
        alpha = typical_alpha(self._session, segments)
        found = [self._at_sensor(metric, sensor, segments, alpha) for sensor in site]
        measured = [one for one in found if one]
        return averaged(measured) if measured and len(measured) == len(found) else None

    def _at_sensor(
        self, metric: str, sensor: SensorLog, segments: Sequence[Segment], alpha: float | None
    ) -> Estimate | None:
        topic, field = metric.split(".")
        if topic == "step":
            return estimate(step_values(sensor, segments, field), alpha)
        alone = self._session.alone.sensors[sensor.sensor.label]
        windows = Series.merged([own_windows(segment, alone, topic) for segment in segments])
        if field == "fundamental_hz":
            return estimate(stride_rates_hz(windows), alpha)
        each_second = self._epochs.sensors[sensor.sensor.label].topics[topic]
        spans = (span for segment in segments for span in _epochs(segment))
        lasts = [each_second.between(start_s + BLANK_S, end_s).values(field)[-1:] for start_s, end_s in spans]
        short = estimate(np.concatenate([np.empty(0), *lasts]), alpha)
        if field != "purity_hz" or short is None:
            return short
        # Purity depends on the window's length, so epochs lend only their relative error to the full windows.
        purity_hz = windows.where(windows["full"] == 1).mean(field)
        if purity_hz is None:
            return None
        return Estimate(purity_hz, purity_hz * short.error / short.mean, short.freedom)


def step_values(sensor: SensorLog, segments: Sequence[Segment], field: str) -> Values:
    return np.concatenate([segment.steady(sensor.topics["step"]).values(field) for segment in segments])


def often_clipped(site: Sequence[SensorLog], segments: Sequence[Segment]) -> bool:
    clipped = np.concatenate([step_values(sensor, segments, "clipped") for sensor in site])
    return bool(clipped.sum() > MOST_CLIPPED_SHARE * len(clipped))


def typical_alpha(session: AthleteRun, segments: Sequence[Segment]) -> float | None:
    alphas = (session.parts[segment.number - 1].figures.alpha for segment in segments)
    measured = [alpha for alpha in alphas if alpha is not None]
    return fmean(measured) if measured else None


def _epochs(segment: Segment) -> list[tuple[float, float]]:
    count = int((segment.end_s - segment.settled_s) / EPOCH_S)
    return [(segment.settled_s + n * EPOCH_S, segment.settled_s + (n + 1) * EPOCH_S) for n in range(count)]
