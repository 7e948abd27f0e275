"""A metric's mean over some segments of a run, with its error."""

from collections.abc import Sequence
from statistics import fmean

import numpy as np

from ..analyses.effort import DEFAULT_INTERCEPT_ML_KG_MIN, DEFAULT_SLOPE_ML_KG_MIN_PER_G
from ..metrics import ALPHA, ALPHA_ERROR, FUNDAMENTAL, INTENSITY, METRICS, PURITY, VO2, WINDOWS
from ..placements import PLACEMENTS
from .conditions import SHORTEST_STAGE_S
from .figures import Figures, results, stride_rates_hz, summarise
from .isolation import BLANK_S
from .logs import SensorLog
from .run import AthleteRun, Run
from .segments import Segment
from .statistics import Estimate, averaged, estimate

# Windows of 60 s and 100 s overlap too much to show their own spread. Separate epochs of this length do.
EPOCH_S = 10.0
# Above this share of clipped landings, the mean impact says more about the sensor than about the runner.
MOST_CLIPPED_SHARE = 0.05
# These depend on the window's length.
NEED_FULL_WINDOWS = (PURITY, ALPHA)
_ERRORS_IN_95_PCT = 1.96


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

    def figures(self, metric: str, sensor: SensorLog, segments: Sequence[Segment]) -> Figures:
        """Those that a report gives, and none where the metric needs full windows and has not got them."""
        figures = summarise(segments, sensor, self._session.alone.sensors[sensor.sensor.label])
        if metric not in NEED_FULL_WINDOWS:
            return figures
        full = f"{METRICS[metric].topic}.full"
        # Windows that join stretches will do, provided that no stretch is outside the comparison.
        outside = {s.number for s in self._session.main_segments if s.duration_s >= SHORTEST_STAGE_S}
        if figures.get(full) != 1 and outside <= {segment.number for segment in segments}:
            figures = summarise(segments, sensor, sensor)
        return figures if figures.get(full) == 1 else {}

    def _at_sensor(
        self, metric: str, sensor: SensorLog, segments: Sequence[Segment], alpha: float | None
    ) -> Estimate | None:
        """The relative error comes from values that do not overlap."""
        if metric == VO2 and not sensor.sensor.vo2_line:
            # A line learnt from speed follows each run's own movement, and so would hide any difference.
            has_line = PLACEMENTS[str(sensor.placement)].has_vo2_line
            return _by_default_line(self._at_sensor(INTENSITY, sensor, segments, alpha) if has_line else None)
        topic, field = metric.split(".")
        figures, alone = (
            self.figures(metric, sensor, segments),
            self._session.alone.sensors[sensor.sensor.label],
        )
        if metric not in figures:
            return None
        if metric == ALPHA:  # no surer than one window, however many overlapping ones there are
            return Estimate(figures[ALPHA], figures[ALPHA_ERROR] / _ERRORS_IN_95_PCT, WINDOWS[topic].size)
        if metric == FUNDAMENTAL:
            values = stride_rates_hz(results(alone, segments, topic))
        elif topic in WINDOWS:
            each_second = self._epochs.sensors[sensor.sensor.label].topics[topic]
            spans = (span for segment in segments for span in _epochs(segment))
            lasts = [
                each_second.between(from_s + BLANK_S, end_s).values(field)[-1:] for from_s, end_s in spans
            ]
            values = np.concatenate([np.empty(0), *lasts])
        else:
            values = results(sensor, segments, topic).values(field)
        spread = estimate(values, alpha)
        if not (spread and spread.mean):
            return None
        return Estimate(figures[metric], figures[metric] * spread.error / spread.mean, spread.freedom)


def _by_default_line(rms_g: Estimate | None) -> Estimate | None:
    if rms_g is None:
        return None
    slope = DEFAULT_SLOPE_ML_KG_MIN_PER_G
    return Estimate(DEFAULT_INTERCEPT_ML_KG_MIN + slope * rms_g.mean, slope * rms_g.error, rms_g.freedom)


def often_clipped(site: Sequence[SensorLog], segments: Sequence[Segment]) -> bool:
    clipped = np.concatenate([results(sensor, segments, "step")["clipped"] for sensor in site])
    return bool(clipped.sum() > MOST_CLIPPED_SHARE * len(clipped))


def typical_alpha(session: AthleteRun, segments: Sequence[Segment]) -> float | None:
    alphas = (session.parts[segment.number - 1].figures.get(ALPHA) for segment in segments)
    measured = [alpha for alpha in alphas if alpha is not None]
    return fmean(measured) if measured else None


def _epochs(segment: Segment) -> list[tuple[float, float]]:
    count = int((segment.end_s - segment.settled_s) / EPOCH_S)
    return [(segment.settled_s + n * EPOCH_S, segment.settled_s + (n + 1) * EPOCH_S) for n in range(count)]
