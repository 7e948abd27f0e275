"""What is kept of each past run, in a small file of its own, so that the list opens without reading a recording."""

from typing import Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field


class _Kept(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class RunningStretch(_Kept):
    duration_s: float = Field(ge=0)
    speed_kmh: float | None
    figures: dict[str, float]  # by `TOPIC.FIELD`


class RunnerSummary(_Kept):
    name: str
    simulated: bool
    placement: str | None  # where impact was measured
    duration_s: float  # on the move
    why_empty: str
    figures: dict[str, float]
    on_target_pct: dict[str, float]
    stretches: list[RunningStretch]


class RunSummary(_Kept):
    version: Literal[1] = 1
    size_bytes: int  # of the recording, which is summarised again if that changes
    started_at: AwareDatetime
    runners: list[RunnerSummary] = []
    fault: str = ""  # why it cannot be read
