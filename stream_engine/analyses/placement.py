"""Working out where a sensor is worn, or that it is not where it was said to be.

Method: while the wearer runs, a logistic model gives the chance of each kind of place from the features of the last
six seconds. The log odds against the present belief are summed from look to look (a CUSUM), and the
belief changes when they pass a limit. Looks that agree build up credit, so a stumble or a flight of steps late in a
run changes nothing, while a wrong placement shows within the first two looks.

Parameters: the constants below are our own choices. `python -m benchmarks.fit placement` refits the model.
"""

import math

import numpy as np

from ..kernels.placement_features import FEATURES, measure_chances, measure_features
from ..kernels.recent_motion import RATE_HZ, WINDOW_SAMPLES
from ..kernels.rhythm import RUNNING
from ..kernels.state import Floats
from ..kernels.views import Fields, SensorState, array_in
from ..placements import AUTO, PLACEMENTS, Placement
from .placement_model import PLACES, WEIGHTS

# The rhythm tracker needs about two seconds, so after this many more the window holds running alone.
RUNNING_S = 4
LEAST_REPEAT = 0.35  # A window that repeats less from stride to stride says nothing of the place.
# Seconds between looks while they agree. Otherwise there is one each second.
CALM_S, CALM_IF_GIVEN_S = 3, 12
SURE, MOST_FIRST_LOOKS = 0.9, 4  # The first belief is formed at this chance, or after this many looks.
# In log odds against the belief
MOST_PER_LOOK = 6.0
ALLOWANCE = 1.5  # A look counts against it only beyond this.
LIMIT, MOST_CREDIT = 8.5, 14.0

_MOTION = Fields("rhythm.gait", "recent.samples")
_RING = array_in("recent.acc_g")
_WEIGHTS, _ONES = np.array(WEIGHTS), np.ones(len(FEATURES) + 1)


class PlacementFinder:
    def __init__(self, state: SensorState, given: Placement) -> None:
        self._state, self._given = state, None if given == AUTO else given
        self.seen: Placement | None = None  # the given placement while the signal fits it
        self.running_s = self._looks = 0
        self._due_samples = WINDOW_SAMPLES
        self._against = 0.0
        self._chances = np.zeros(len(PLACES))  # summed over the looks that bear on the next belief

    def after_second(self) -> bool:
        """Says whether `seen` has changed."""
        gait, samples = _MOTION.values(self._state.buffer)
        self.running_s = self.running_s + 1 if gait == RUNNING else 0
        if self.running_s < RUNNING_S or samples < self._due_samples or (features := self.features()) is None:
            return False
        before, chances = self.seen, np.empty(len(PLACES))
        measure_chances(features, _WEIGHTS, chances)
        belief = self.seen or self._given
        calm = self._weigh(belief, chances) if belief else self._find(chances)
        wait_s = (CALM_IF_GIVEN_S if self._given else CALM_S) if calm else 1
        self._due_samples = samples + (wait_s - 0.5) * RATE_HZ
        return self.seen != before

    def features(self) -> Floats | None:
        """Those of the last six seconds, with a 1 for the model's constant, unless they show no steady stride."""
        buffer, features = self._state.buffer, _ONES.copy()
        repeat = measure_features(_RING(buffer), _MOTION.values(buffer)[1], features)
        return features if repeat >= LEAST_REPEAT else None

    def _find(self, chances: Floats) -> bool:
        self._looks += 1
        self._chances += chances
        if self._chances.max() >= SURE * self._looks or self._looks >= MOST_FIRST_LOOKS:
            self._believe_likeliest()
        return False

    def _weigh(self, belief: Placement, chances: Floats) -> bool:
        """Says whether the belief is beyond question for now."""
        fitting = PLACEMENTS[belief].may_look_like if belief == self._given else (belief,)
        chance = sum(one for place, one in zip(PLACES, chances.tolist(), strict=True) if place in fitting)
        odds = math.log(max(1 - chance, 1e-9) / max(chance, 1e-9))
        self._against += max(min(odds, MOST_PER_LOOK), -MOST_PER_LOOK) - ALLOWANCE
        self._against = max(self._against, -MOST_CREDIT)
        if odds < 0:
            self._chances[:], self.seen = 0, belief
            return self._against < -MOST_CREDIT / 2
        self._chances += chances
        if self._against > LIMIT:
            self._believe_likeliest()
        return False

    def _believe_likeliest(self) -> None:
        place, given = PLACES[int(self._chances.argmax())], self._given
        self.seen = given if given and place in PLACEMENTS[given].may_look_like else place
        self._chances[:], self._against = 0, 0.0
