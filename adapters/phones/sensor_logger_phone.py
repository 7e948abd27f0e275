"""Following one phone through its Sensor Logger recordings."""

import math

import numpy as np

from stream_engine.adapter import Inlet, Port

from ..ios_signs import IOS_ASSUMED, sensor_logger_signs
from .feed import PhoneFeed, PhoneMotion, Rows
from .ordering import Ordering
from .sensor_logger_batch import PushedBatch

HANDOVER_S = 10.0  # another phone may take the place of one that has been silent for this long
TOTAL_OVERDUE_S = 2.0  # after which acceleration is made from the other two sensors again
NO_GRAVITY = "in Sensor Logger, turn on both Accelerometer and Gravity"
TAKEN = "another phone is pushing to this address: give each phone a source with a token or a port of its own"
ANDROID_AFTER_ALL = "Sensor Logger: this is an Android phone after all, and its signs are now taken as such"


class Phone:
    def __init__(self, port: Port, inlet: Inlet, signs: str | None) -> None:
        self._port, self._inlet, self._given_signs = port, inlet, signs
        self._feed = PhoneFeed(inlet)
        self._ordering: Ordering[PushedBatch] = Ordering()
        self._device: str | None = None
        self._session: str | None = None
        self._ended_session: str | None = None
        self._signs = signs
        self._has_total = False
        self._total_s = -math.inf  # the phone's time of its newest total acceleration
        self._heard_s = -math.inf

    def receive(self, batch: PushedBatch, user_agent: str) -> str | None:
        """Take a batch, or return what the phone's user must do first."""
        now_s = self._port.now_s()
        motion = batch.motion
        if batch.session == self._ended_session:
            self._inlet.reject("a batch of an earlier recording came late")
            return None
        if batch.session != self._session:
            if not any(map(len, motion)):
                return None  # the app's test push
            if batch.device != self._device and now_s - self._heard_s < HANDOVER_S:
                self._inlet.reject(TAKEN)
                return TAKEN
            if not batch.has_total and not (len(motion.acc_mps2) and len(motion.gravity_mps2)):
                self._inlet.link("connecting", NO_GRAVITY)
                self._inlet.reject(NO_GRAVITY)
                return NO_GRAVITY
            self._begin(batch, user_agent)
        self._heard_s = now_s
        if not self._ordering.add(batch.number, batch, now_s):
            self._inlet.reject("a batch came twice, or too late to be put in order")
        self.release(now_s)
        return None

    def release(self, now_s: float) -> None:
        """Pass on the batches that are in order, or have waited long enough."""
        for arrival_s, batch in self._ordering.due(now_s):
            acc, gravity, gyr = batch.motion
            if batch.speed_kmh is not None:
                self._inlet.context(speed_kmh=batch.speed_kmh)
            self._choose_acceleration(batch)
            if self._has_total != batch.has_total:
                acc = acc[:0]
            if self._signs == "ios":
                acc, gravity = _negated(acc), _negated(gravity)
            self._feed.add(PhoneMotion(acc, gravity, gyr), arrival_s, lacks_gravity=not self._has_total)

    def _choose_acceleration(self, batch: PushedBatch) -> None:
        """Android sends both kinds, and either may start a push later than the other, or stop."""
        acc, gravity, _ = batch.motion
        if batch.has_total:
            self._has_total, self._total_s = True, acc[-1, 0]
            if self._signs == "ios" and not self._given_signs:
                self._signs = "android"
                self._port.announce(ANDROID_AFTER_ALL)
        elif len(acc) and len(gravity) and acc[-1, 0] > self._total_s + TOTAL_OVERDUE_S:
            self._has_total = False

    def _begin(self, batch: PushedBatch, user_agent: str) -> None:
        self.release(math.inf)
        self._feed.restart()
        self._ordering = Ordering()
        # A phone that another has replaced is still recording, and may come back.
        self._ended_session = self._session if batch.device == self._device else None
        self._session, self._device = batch.session, batch.device
        self._has_total, self._total_s = batch.has_total, -math.inf
        signs = self._given_signs or sensor_logger_signs(user_agent, batch.has_total)
        if signs == "ios" and self._signs != "ios":
            self._port.announce(IOS_ASSUMED)
        self._signs = signs


def _negated(rows: Rows) -> Rows:
    return np.column_stack([rows[:, 0], -rows[:, 1:]])
