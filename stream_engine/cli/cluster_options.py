"""Options that `gateway`, `worker` and `relay` share."""

from pathlib import Path
from typing import Annotated

import typer

Address = Annotated[
    str, typer.Option("--broker", metavar="HOST:PORT", help="A Kafka broker, or several with commas.")
]
ClusterName = Annotated[
    str,
    typer.Option("--cluster", metavar="NAME", help="Names the topics, so that clusters can share a broker."),
]
Partitions = Annotated[
    int, typer.Option(metavar="N", min=1, max=10_000, help="For new topics. No more workers can have work.")
]
KafkaConfig = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Lines of NAME=VALUE for librdkafka, as for TLS and SASL.")
]
