"""The sources of a run, from the command line and the configuration together."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..adapter import Source
from ..base.plugins import plugin_names
from ..base.text import printable
from ..errors import StridestreamError
from ..settings.rules import Rule
from ..sources.config_file import Config, load_config
from .sensor_flags import SensorFlags


def gather(
    given: Sequence[str], flags: SensorFlags, path: Path | None, alerts: Sequence[str], align: bool
) -> Config:
    for text in given:
        if text.lower().endswith(".toml"):
            raise StridestreamError(f"{text} is a configuration, not a source: give it as --config {text}")
        if text in plugin_names("adapters") and not Path(text).exists():
            raise StridestreamError(f"there is no file {text!r}: did you mean {text}://?")
    config = load_config(path, tuple(map(Rule.from_text, alerts)), partial(flags.sources, given))
    if not config.sources:
        where = f"{path} names no source" if path else "no source was given"
        raise StridestreamError(f"{where}: give a file, a URL such as sim://, or --config with sensors")
    if align:
        first, *others = config.sources
        config.sources = [first, *(_aligned(first, other) for other in others)]
    return config


def _aligned(reference: Source, other: Source) -> Source:
    from ..calibration.alignment import align

    found = align(reference, other)
    if found.warning:
        print(printable(found.warning), file=sys.stderr)
    clock = {"offset_s": repr(float(found.offset_s)), "drift_ppm": repr(float(found.drift_ppm))}
    return replace(other, options={**other.options, **clock})
