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
from ..sources.opening import is_activity
from .sensor_flags import SensorFlags


def gather(
    given: Sequence[str],
    flags: SensorFlags,
    path: Path | None,
    alerts: Sequence[str],
    align: bool,
    may_be_empty: bool = False,
) -> Config:
    for text in given:
        if text.lower().endswith(".toml"):
            raise StridestreamError(f"{text} is a configuration, not a source: give it as --config {text}")
        if text in plugin_names("adapters") and not Path(text).exists():
            raise StridestreamError(f"there is no file {text!r}: did you mean {text}://?")
    config = load_config(path, tuple(map(Rule.from_text, alerts)), partial(flags.sources, given))
    if not (config.sources or may_be_empty):
        where = f"{path} names no source" if path else "no source was given"
        raise StridestreamError(f"{where}: give a file, a URL such as sim://, or --config with sensors")
    if align and config.sources:
        first, *others = [source for source in config.sources if not is_activity(source)] or config.sources
        config.sources = [_aligned(first, one) if one in others else one for one in config.sources]
    config.sources = [_lined_up(one, config.sources) if is_activity(one) else one for one in config.sources]
    return config


def _lined_up(activity: Source, sources: Sequence[Source]) -> Source:
    """A watch's file goes on the clock of its athlete's first file, unless it is given an offset."""
    from ..calibration.cadence_alignment import line_up

    files = (one for one in sources if one.scheme == "file" and not is_activity(one))
    sensor = next((one for one in files if one.athlete.name == activity.athlete.name), None)
    if sensor is None or "offset_s" in activity.options:
        return activity
    activity, how = line_up(sensor, activity)
    print(printable(how), file=sys.stderr)
    return activity


def _aligned(reference: Source, other: Source) -> Source:
    from ..calibration.alignment import align

    found = align(reference, other)
    if found.warning:
        print(printable(found.warning), file=sys.stderr)
    clock = {"offset_s": repr(float(found.offset_s)), "drift_ppm": repr(float(found.drift_ppm))}
    return replace(other, options={**other.options, **clock})
