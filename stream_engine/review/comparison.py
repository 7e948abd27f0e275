"""Two runs or conditions side by side, as benefit % (Charles 2024)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..errors import StridestreamError
from ..metrics import COMPARE, METRICS, VO2, shown
from ..wire import Side
from .conditions import Pairing, pair_up, stages
from .estimates import NEED_FULL_WINDOWS, Estimator, often_clipped
from .incline import FEWEST_INCLINES, Course, Curve, fit_curve
from .logs import SensorLog
from .run import Run
from .statistics import Interval, benefit_pct

_WHY_MISSING = {
    VO2: "needs 30 s of a lower-back sensor, or of one with a personal line",
    "spectrum.purity_hz": "needs 100 s of running in both runs",
    "complexity.alpha": "needs 256 running strides in both runs",
    "effort.rms_resultant_g": "needs 30 s in both runs",
}
MOST_ATHLETES_NAMED = 8
WHOLE_COVERAGE, _UNBROKEN = 0.99, "are unbroken"

Site = list[SensorLog]


class Benefit(NamedTuple):
    metric: str
    placement: str | None
    incline_pct: float | None
    speed_kmh: float | None
    reference: float
    test: float
    pct: Interval


class Fit(NamedTuple):
    metric: str
    curve: Curve
    course_benefit_pct: float | None
    course_untested_pct: float | None


@dataclass
class Comparison:
    benefits: list[Benefit] = field(default_factory=list)
    fits: list[Fit] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Condition:
    """One side of a comparison: a run, or the segments of it with these `numbers`."""

    def __init__(self, run: Run, numbers: Sequence[int] = (), inclines_pct: Sequence[float] = ()) -> None:
        self.name = ", ".join(run.names)
        if len(run.sessions) > 1:
            names = ", ".join(session.log.athlete.name for session in run.sessions[:MOST_ATHLETES_NAMED])
            raise StridestreamError(f"{self.name} has several athletes: choose one of {names} with --athlete")
        self.log, self.limits = run.sessions[0].log, run.limits
        self.stages = stages(run.sessions[0], self.name, numbers, inclines_pct)
        self.estimator = Estimator(run, run.sessions[0], self.stages)


def compare(
    reference: Condition, test: Condition, course: Course | None = None, y0_pct: float | None = None
) -> Comparison:
    sites = _shared_sites(reference, test)
    pairings, notes = pair_up(reference.stages, test.stages)
    inclines = {pairing.incline_pct for pairing in pairings} - {None}
    if (course or y0_pct is not None) and len(inclines) < FEWEST_INCLINES:
        raise StridestreamError(
            f"the curve needs {FEWEST_INCLINES} inclines in both runs, and these share {len(inclines)}: "
            "record the treadmill too, or give --split and --inclines"
        )
    comparison = Comparison(notes=[*dict.fromkeys(reference.limits + test.limits), *notes])
    unmeasured = []
    for metric, row in sorted(shown(COMPARE).items(), key=lambda named: named[0] != VO2):
        # A strap is no placement, and so is not among the sites.
        apart = reference.log.site_for(metric), test.log.site_for(metric)
        choices = [apart] if all(apart) and not apart[0][0].sensor.placement else sites
        found = ((site, [_benefit(metric, p, reference, test, site) for p in pairings]) for site in choices)
        site, benefits = max(found, key=lambda at_site: sum(benefit is not None for benefit in at_site[1]))
        comparison.benefits += filter(None, benefits)
        if metric in NEED_FULL_WINDOWS:
            compared = [pairing for pairing, benefit in zip(pairings, benefits, strict=True) if benefit]
            comparison.notes += dict.fromkeys(
                n for p in compared for n in _joins(metric, p, reference, test, site)
            )
        if not any(benefits) and metric not in _WHY_MISSING:
            unmeasured += [row.label] * any(apart)
        elif not all(benefits):
            extent = "partly left out" if any(benefits) else "left out"
            why = _WHY_MISSING.get(metric, "was not measured in both runs")
            comparison.notes.append(f"{row.label} is {extent}: it {why}.")
        if curve := _curve(pairings, benefits, y0_pct if metric == VO2 else None):
            weighted = (course.benefit_pct(curve), course.untested_pct(curve)) if course else (None, None)
            comparison.fits.append(Fit(metric, curve, *weighted))
    if unmeasured:
        comparison.notes.append(f"Left out, as they were not measured in both runs: {', '.join(unmeasured)}.")
    comparison.notes += _cautions(reference, test, sites)
    return comparison


def _shared_sites(reference: Condition, test: Condition) -> list[tuple[Site, Site]]:
    """The placements that both runs have, and of their sensors those on the same side, if any are."""
    shared = []
    for ours in reference.log.sites:
        for theirs in test.log.sites:
            if ours[0].placement == theirs[0].placement:
                sides = {log.sensor.side for log in ours} & {log.sensor.side for log in theirs}
                shared.append((_on_sides(ours, sides) or ours, _on_sides(theirs, sides) or theirs))
    if not shared:
        raise StridestreamError(
            f"one run was measured at the {_places(reference)} and the other at the {_places(test)}: "
            "compare runs with a sensor in the same place"
        )
    return shared


def _on_sides(site: Site, sides: set[Side | None]) -> Site:
    return [log for log in site if log.sensor.side in sides]


def _places(condition: Condition) -> str:
    return " and ".join(str(site[0].placement) for site in condition.log.sites)


def _benefit(
    metric: str, pairing: Pairing, reference: Condition, test: Condition, site: tuple[Site, Site]
) -> Benefit | None:
    before = reference.estimator.estimate(metric, site[0], pairing.reference)
    after = test.estimator.estimate(metric, site[1], pairing.test)
    if before is None or after is None or before.mean <= 0:
        return None
    where = site[0][0].placement, pairing.incline_pct, pairing.speed_kmh
    return Benefit(metric, *where, before.mean, after.mean, benefit_pct(before, after))


def _joins(
    metric: str, pairing: Pairing, reference: Condition, test: Condition, site: tuple[Site, Site]
) -> Iterator[str]:
    """Says so where a side's windows join stretches of running, or have holes."""
    row, kinds = METRICS[metric], []
    for condition, logs, segments in (reference, site[0], pairing.reference), (test, site[1], pairing.test):
        figures = condition.estimator.figures(metric, logs[0], segments)
        bouts, coverage = figures[f"{row.topic}.bouts"], figures[f"{row.topic}.coverage"]
        flaws = [f"join about {math.ceil(bouts)} stretches of running"] * (bouts > 1)
        flaws += [f"are {100 * coverage:.0f} % measured"] * (coverage < WHOLE_COVERAGE)
        kinds.append(" and ".join(flaws) or _UNBROKEN)
    if set(kinds) != {_UNBROKEN}:
        yield f"{row.label}: A's windows {kinds[0]}, and B's {kinds[1]}. That alone can move it."


def _curve(pairings: list[Pairing], benefits: list[Benefit | None], y0_pct: float | None) -> Curve | None:
    """Where an incline was run at several speeds, the longest stands for it."""
    longest_last = sorted(zip(pairings, benefits, strict=True), key=lambda pair: pair[0].shared_s)
    points = {b.incline_pct: b.pct.value for _, b in longest_last if b and b.incline_pct is not None}
    return fit_curve(list(points), list(points.values()), y0_pct) if len(points) >= FEWEST_INCLINES else None


def _cautions(reference: Condition, test: Condition, sites: list[tuple[Site, Site]]) -> list[str]:
    worn = [
        (log, condition.stages)
        for pair in sites
        for condition, site in zip((reference, test), pair, strict=True)
        for log in site
    ]
    clipping = dict.fromkeys(log.placement for log, own in worn if often_clipped([log], own))
    cautions = [
        f"The {placement} sensor hit its range, so impact reads low and its benefit is unreliable."
        for placement in clipping
    ]
    if any(len(log.topics["effort"].values("vo2_ml_kg_min")) for log, _ in worn):
        cautions.append(
            "VO2 is estimated from movement. A saving that leaves the movement as it was does not show."
        )
    if reference.stages[0].gait != test.stages[0].gait:
        cautions.append("One side is walking and the other running.")
    if any(log.simulated for log, _ in worn):
        cautions.append("This is simulated running.")
    return cautions
