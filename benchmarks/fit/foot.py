"""Refits `GyroFootFit`, and `AccFootFit` on the same recordings less their gyroscope."""

from pathlib import Path

from stream_engine.kernels.contacts.foot.params import AccFootFit, GyroFootFit

from ._timing import cases_of, report


def main(data: Path) -> None:
    cases = cases_of(data / "gait", "virtual_foot") + cases_of(data / "field", "one_stride")
    report(GyroFootFit, cases)
    report(AccFootFit, [case.without_gyro() for case in cases])
