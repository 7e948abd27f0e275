import sys

import msgpack
import pytest

from stream_engine.cluster import records
from stream_engine.cluster.relay import Bookmark, ResultReader
from stream_engine.transport.publisher import open_publisher

ODD_VALUES = {"time": msgpack.packb(msgpack.Timestamp(1))}
if sys.version_info < (3, 12):  # later ones may pack a list that is nested this deeply
    ODD_VALUES["nested"] = b"\x91" * 1000 + b"\xc0"


@pytest.mark.parametrize("odd", ODD_VALUES.values(), ids=list(ODD_VALUES))
def test_a_relay_counts_and_skips_a_result_that_cannot_be_published(odd):
    message = {"topic": "step", "athlete": "Ana", "sensor": "s", "t": "odd"}
    packed = records.pack(records.ResultBatch(bytes(records.VISIT_ID_BYTES), 0, 0, [message]))
    reader = ResultReader(Bookmark())
    with open_publisher("inproc://results", None) as publisher:
        reader.take(b"Ana", packed.replace(msgpack.packb("odd"), odd), publisher.publish)
    assert reader.status()["rejected"] == 1
