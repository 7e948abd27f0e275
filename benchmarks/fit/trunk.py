"""Refits `TrunkFit`."""

from pathlib import Path

from stream_engine.kernels.contacts.trunk.params import TrunkFit

from ._timing import cases_of, report


def main(data: Path) -> None:
    report(TrunkFit, cases_of(data / "gait", "back_run", "virtual_back"))
