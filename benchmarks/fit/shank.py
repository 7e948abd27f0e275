"""Refits `ShankFit`."""

from pathlib import Path

from stream_engine.kernels.contacts.shank.params import ShankFit

from ._timing import cases_of, report


def main(data: Path) -> None:
    report(ShankFit, cases_of(data / "gait", "shank_run", "virtual_shank", "virtual_shank_acc"))
