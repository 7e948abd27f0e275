"""How ZeroMQ's thread shares a core with the engine.

Normally it interrupts the engine to send each message, which is quickest. At 1,000 sensors those switches take a
fifth of the core. So with many sensors it is told to wait its turn, and then sends many messages in one write.
Only Linux offers this, and elsewhere nothing changes.
"""

import contextlib
import os
from pathlib import Path

# ZeroMQ starts the names of a context's threads with a number of our choice.
NAME_PREFIX = 5556
PATIENT_FROM_SENSORS = 200


class IoThread:
    def __init__(self) -> None:
        self._patient = False

    def suit(self, sensors: int) -> None:
        patient = sensors >= PATIENT_FROM_SENSORS
        if patient != self._patient and hasattr(os, "SCHED_BATCH"):
            self._patient = patient
            for name in Path("/proc/self/task").glob("*/comm"):
                with contextlib.suppress(OSError):  # a thread has ended, or a sandbox forbids it
                    if name.read_text().startswith(f"{NAME_PREFIX}/ZMQbg/IO"):
                        policy = os.SCHED_BATCH if patient else os.SCHED_OTHER
                        os.sched_setscheduler(int(name.parent.name), policy, os.sched_param(0))
