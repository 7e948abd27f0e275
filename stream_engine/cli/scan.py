"""`stridestream scan`."""

import sys
from typing import Annotated

import typer

from ..base.text import printable
from ..errors import StridestreamError
from ..placements import CHOICES

LONGEST_SCAN_S = 600


def command(
    duration: Annotated[float, typer.Option(metavar="S", help="How long to listen.")] = 5.0,
    everything: Annotated[
        bool, typer.Option("--all", help="Also list devices that are not recognised.")
    ] = False,
) -> None:
    """List the Bluetooth sensors nearby, each with the line that runs it."""
    import asyncio

    from ..base.plugins import load_plugin

    if not 0 < duration <= LONGEST_SCAN_S:
        raise StridestreamError(
            f"the duration is {duration:g}: give up to {LONGEST_SCAN_S} seconds, above zero"
        )
    if sys.stderr.isatty():
        print(f"Listening for {duration:g} s...", file=sys.stderr)
    devices = asyncio.run(load_plugin("tools", "scan")(duration))
    for device in devices:
        if device.uses or everything:
            signal = "connected" if device.signal_dbm is None else f"{device.signal_dbm} dBm"
            print(printable(f"{device.name or 'No name'} ({device.address}, {signal})"))
            for use in device.uses:
                print(f"    stridestream run {use}")
    if not any(device.uses for device in devices):
        print("No sensor was found: wake it, bring it closer, and close any app that is connected to it.")
    elif any("--placement" in use for device in devices for use in device.uses):
        print(f"\nChange --placement ({CHOICES}) and --side to where the sensor is worn.")
    if not everything and (others := sum(not device.uses for device in devices)):
        print(f"Devices that were not recognised: {others}. List them with --all.")
