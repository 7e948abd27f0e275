"""The pipeline at full speed, with no sockets and no clock."""

import heapq
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from operator import itemgetter

from .adapter import Replay, Source
from .block import Block
from .entries import Entry, Samples
from .errors import StridestreamError
from .kernels.state import Floats
from .playlist import playlist
from .settings import Athlete, Sensor, check_duration
from .sources import SourceLike, open_for_analysis, parse_source
from .squad import Squad
from .track import MotionTrack
from .wire import Message, Method, Placement, Side

# One source goes in long blocks, for speed. Several take turns in short ones, so that they stay in step.
ALONE_BLOCK_S, TOGETHER_BLOCK_S = 8.0, 1.0


def analyze(
    source: SourceLike,
    *,
    placement: Placement | None = None,
    side: Side | None = None,
    mass_kg: float | None = None,
    method: Method | None = None,
    athlete: Athlete | str | None = None,
    sensor: Sensor | None = None,
    duration_s: float | None = None,
    rate_hz: float | None = None,
    acc_unit: str | None = None,
    gyro_unit: str | None = None,
    columns: str | None = None,
) -> Iterator[Message]:
    """The messages that a live run of a file, a recording or `sim://` would publish, as plain dicts.

    The last four arguments settle what a file leaves open; see `stridestream inspect --help`.
    """
    hints = {"rate": rate_hz, "acc_unit": acc_unit, "gyro_unit": gyro_unit, "columns": columns}
    parsed = parse_source(
        source,
        Athlete.of(athlete, mass_kg=mass_kg),
        (sensor or Sensor()).changed(placement=placement, side=side, method=method),
        **{name: str(hint) for name, hint in hints.items() if hint is not None},
    )
    check_duration(duration_s)
    results = play([open_replay(parsed)], duration_s)
    return chain.from_iterable(messages for _, messages in results)


def replay(
    sources: Iterable[SourceLike], duration_s: float | None = None
) -> Iterator[tuple[Entry, list[Message]]]:
    """Several sources as one run: each entry, with the messages that it gave."""
    return play([open_replay(parse_source(source)) for source in sources], duration_s)


def open_replay(source: Source) -> Replay:
    opened = open_for_analysis(source)
    if not isinstance(opened, Replay):
        raise StridestreamError(
            f"{source} is live: use `stridestream run`, with --record to analyse it later"
        )
    return opened


def play(replays: Sequence[Replay], duration_s: float | None = None) -> Iterator[tuple[Entry, list[Message]]]:
    squad = Squad()
    block_s = ALONE_BLOCK_S if len(replays) == 1 else TOGETHER_BLOCK_S
    playlists = [
        playlist(one, block_s, end_s=duration_s or math.inf, in_step=len(replays) > 1) for one in replays
    ]
    for _, entry in heapq.merge(*playlists, key=itemgetter(0)):
        yield entry, squad.apply(entry)


def stances(source: SourceLike) -> Iterator[tuple[Message, Floats]]:
    """Each step that has a toe-off, with the axial acceleration that a force model is given for it."""
    squad = Squad()
    for _, entry in playlist(open_replay(parse_source(source)), ALONE_BLOCK_S):
        if isinstance(entry, Samples):
            yield from _stances_in(squad.motion_track(entry.athlete, entry.sensor), entry.block)
        else:
            squad.apply(entry)


def _stances_in(track: MotionTrack, block: Block) -> list[tuple[Message, Floats]]:
    """Each is taken as its step is reported, since the next step of the block overwrites it."""
    found = []

    def note(message: Message) -> None:
        if message["topic"] == "step" and message["contact_ms"]:
            found.append((message, track.steps.axial_g()))

    track.feed(note, block)
    return found
