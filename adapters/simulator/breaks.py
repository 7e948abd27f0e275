"""What breaks up a simulated run: lost packets, and spells that come round again, such as rests."""

import re
from typing import NamedTuple, Self

import numpy as np

from stream_engine.adapter import Source
from stream_engine.block import Block
from stream_engine.errors import StridestreamError

PACKETS_PER_S = 10
_ROUNDING_PACKETS = 1e-6


class Spells(NamedTuple):
    """The last `length_s` seconds of every `every_s`."""

    length_s: int = 0
    every_s: int = 1

    @classmethod
    def of(cls, source: Source, name: str) -> Self:
        text = source.options.get(name)
        if text is None:
            return cls()
        match = re.fullmatch(r"(\d{1,9})/(\d{1,9})", text)
        if not match or int(match[1]) >= int(match[2]):
            raise StridestreamError(
                f"{source}: {name} is {text!r:.60}: give whole seconds, such as 20/90 for 20 of every 90"
            )
        return cls(int(match[1]), int(match[2]))

    def cover(self, t: float) -> bool:
        return t >= 0 and t % self.every_s >= self.every_s - self.length_s


class LossyLink:
    """Loses each tenth of a second with the same chance, however the samples are cut into blocks."""

    def __init__(self, loss_pct: float, chance: np.random.Generator) -> None:
        self._share, self._chance = loss_pct / 100, chance
        self._packet, self._packet_lost = -1, False

    def heard(self, block: Block) -> Block:
        if not (self._share and len(block.time_s)):
            return block
        ahead = (block.time_s * PACKETS_PER_S + _ROUNDING_PACKETS).astype(np.intp) - self._packet
        lost = np.append(self._packet_lost, self._chance.random(int(ahead[-1])) < self._share)
        self._packet, self._packet_lost = self._packet + int(ahead[-1]), bool(lost[-1])
        kept = ~lost[ahead]
        return Block(
            block.time_s[kept], block.acc_g[kept], None if block.gyr_dps is None else block.gyr_dps[kept]
        )
