"""Every packet of the public collection decodes to its expected values."""

import contextlib
import json

import numpy as np
import pytest
from stream_engine.adapters.ble import movesense, polar_control, polar_frames, standard, witmotion
from stream_engine.adapters.ble.packets import BadPacket, float_triples

from tests.support import shared


def settings(parameters):
    return {key.name.lower(): values for key, values in polar_control.decode_settings(parameters).items()}


def samples(counts):
    return {"n_samples": len(counts), "first_samples": counts[:3], "last_sample": counts[-1]}


def pmd_response(data, _):
    reply = polar_control.decode_reply(data)
    return reply._asdict() | {"type": reply.measurement, "settings": settings(reply.parameters)}


def pmd_command(data, expected):
    chosen = {polar_control.Setting[name.upper()]: value for name, [value] in expected["settings"].items()}
    assert polar_control.encode_command(expected["opcode"], expected["type"], chosen) == data
    return {"opcode": data[0], "type": data[1], "settings": settings(data[2:])}


def pmd_data(data, _):
    frame = polar_frames.decode_frame(data)
    return (
        frame._asdict() | {"type": frame.measurement, "timestamp_ns": frame.stamp_ns} | samples(frame.counts)
    )


def pmd_data_truncated(data, expected):
    """It is refused as it stands, and gives the maker's values once its block is filled up."""
    with pytest.raises(BadPacket, match="cut short"):
        polar_frames.decode_frame(data)
    return pmd_data(data.ljust(18 + 3 * 29, b"\0"), expected)


def gsp_payload(data, expected):
    stamp_ms, parts = movesense.decode_payload(data, sensors=len(expected) - 1)
    arrays = [float_triples(part, 1.0, 1e4) for part in parts]
    return {"timestamp_ms": stamp_ms} | dict(zip(("acc_m_s2", "gyro_dps", "mag_ut"), arrays, strict=False))


def wit_notification(data, _):
    return dict(
        zip(
            ("acc_g", "gyro_dps", "angle_deg"),
            witmotion.WitMotionDecoder(pytest.fail).decode(data),
            strict=True,
        )
    )


def heart_rate(data, _):
    record = standard.decode_heart_rate(data)
    return record._asdict() | {"rr_raw": [1024 * rr_s for rr_s in record.rr_s]}


def foot_pod(data, _):
    running, speed_mps, cadence, stride_m, distance_m = standard.decode_foot_pod(data)
    lengths = {"stride_cm": round(100 * stride_m), "distance_dm": round(10 * distance_m)} if stride_m else {}
    return {
        "running": running,
        "speed_raw": 256 * speed_mps,
        "speed_m_s": speed_mps,
        "cadence": cadence,
    } | lengths


def treadmill(data, _):
    """The trailing bytes are those that it can do without."""
    record, needed = standard.decode_treadmill(data), len(data)
    with contextlib.suppress(BadPacket):
        while standard.decode_treadmill(data[: needed - 1]) == record:
            needed -= 1
    return record | {"trailing_bytes": len(data) - needed}


DECODERS = {
    "pmd_feature_read": lambda data, _: {"types": sorted(polar_control.decode_features(data))},
    "pmd_delta_payload": lambda data, _: samples(polar_frames.decode_deltas(data, 2)),
    "0x2A37": heart_rate,
    "0x2A53": foot_pod,
    "0x2ACD": treadmill,
} | {
    f.__name__: f
    for f in (pmd_response, pmd_command, pmd_data, pmd_data_truncated, gsp_payload, wit_notification)
}


def test_every_recorded_packet_decodes_to_its_expected_values():
    vectors = json.loads(shared("data/ble/packets.json").read_text())["vectors"]
    assert {vector["kind"].split()[0] for vector in vectors} == DECODERS.keys()
    for vector in vectors:
        decoded = DECODERS[vector["kind"].split()[0]](bytes.fromhex(vector["hex"]), vector["expected"])
        for name, expected in vector["expected"].items():
            value = decoded[name].tolist() if isinstance(decoded[name], np.ndarray) else decoded[name]
            assert value == expected, (vector["id"], name)
