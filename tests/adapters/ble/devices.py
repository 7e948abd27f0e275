"""Virtual wearables, written from the makers' layouts. They share no code with the drivers."""

import struct
from types import MappingProxyType

import numpy as np

from tests.adapters.ble.bluez import Peripheral

MPS2_PER_G = 9.80665


def sig(short):
    return f"0000{short}-0000-1000-8000-00805f9b34fb"


HEART_RATE, SPEED_AND_CADENCE, TREADMILL_DATA = sig("2a37"), sig("2a53"), sig("2acd")
HEART_SERVICE, POD_SERVICE = (sig("180d"), [HEART_RATE]), (sig("1814"), [SPEED_AND_CADENCE])


class Strap(Peripheral):
    name, services, advertised = "Strap 1", (HEART_SERVICE,), (sig("180d"),)


class Pod(Peripheral):
    name, services, advertised = "Pod 1", (POD_SERVICE,), (sig("1814"),)


class Treadmill(Peripheral):
    name, advertised = "Belt 1", (sig("1826"),)
    services = ((sig("1826"), [TREADMILL_DATA, sig("2ad9")]), POD_SERVICE)


def polar_frame(measurement, stamp_s, frame_type, payload):
    return struct.pack("<BQB", measurement, 599_616_000 * 10**9 + round(stamp_s * 1e9), frame_type) + payload


def deltas(counts, block=12):
    payload, steps = struct.pack("<3h", *counts[0]), np.diff(counts, axis=0)
    for start in range(0, len(steps), block):
        values = steps[start : start + block].ravel().tolist()
        bits = max(abs(value) for value in values).bit_length() + 1
        stream = sum((value % (1 << bits)) << (bits * place) for place, value in enumerate(values))
        payload += bytes([bits, len(values) // 3]) + stream.to_bytes(-(-bits * len(values) // 8), "little")
    return payload


class H10(Peripheral):
    SERVICE, CONTROL, DATA = (f"fb005c8{digit}-02e7-f387-1cad-8acd2d8df0c8" for digit in "012")
    name, advertised = "Polar H10 A1B2C3D4", (sig("180d"),)
    services = ((SERVICE, [CONTROL, DATA]), HEART_SERVICE)
    features, has_sdk_mode = b"\x0f\x05\x00", False

    def __init__(self, address):
        super().__init__(address)
        self.running, self.sdk_mode, self.charging = {}, False, False  # streams outlast a lost link

    @property
    def rate_hz(self):
        return self.running.get(2, {}).get(0)

    def offer(self, measurement):
        return {0: [25, 50, 100, 200], 1: [16], 2: [2, 4, 8]}

    def factor(self, measurement):
        return None

    def read(self, uuid):
        return self.features

    def written(self, uuid, data):
        status, parameters = self._obey(data[0], data[1], data[2:])
        first, rest = parameters[:9], parameters[9:]
        self.notify(self.CONTROL, bytes([0xF0, *data[:2], status, bool(rest)]) + first)
        if rest:
            self.notify(self.CONTROL, bytes([0xF0, *data[:2], status, 0]) + rest)

    def _obey(self, opcode, measurement, settings):
        if measurement == 9:
            if not self.has_sdk_mode or self.running:
                return 12 if self.has_sdk_mode else 2, b""
            self.sdk_mode = opcode == 2
            return 0, b""
        if opcode == 1:
            lists = self.offer(measurement).items()
            return 0, b"".join(
                struct.pack(f"<BB{len(v)}{'B' if k == 4 else 'H'}", k, len(v), *v) for k, v in lists
            )
        if opcode == 3:
            return 0 if self.running.pop(measurement, None) else 6, b""
        return self._start(measurement, settings)

    def _start(self, measurement, settings):
        chosen, offer = {}, self.offer(measurement)
        while settings:
            end = 3 if settings[0] == 4 else 4
            chosen[settings[0]], settings = int.from_bytes(settings[2:end], "little"), settings[end:]
        if self.charging or measurement in self.running:
            return 13 if self.charging else 6, b""
        if chosen.keys() != offer.keys() or any(chosen[key] not in offer[key] for key in offer):
            return 5, b""
        self.running[measurement] = chosen
        factor = self.factor(measurement)
        return 0, struct.pack("<BBf", 5, 1, factor) if factor else b"\x01"

    def packets(self, block):
        for start in range(0, len(block.time_s), 36):
            time_s, acc_g, _ = block.cut(start, start + 36)
            yield self.DATA, polar_frame(2, time_s[-1], 1, np.rint(1000 * acc_g).astype("<i2").tobytes())


class Verity(H10):
    name, features, has_sdk_mode = "Polar Sense 0BADCAFE", b"\x0f\x6e\x00", True

    def offer(self, measurement):
        ranges = [250, 500, 1000, 2000] if measurement == 5 else [2, 4, 8, 16]
        if self.sdk_mode:
            return {0: [26, 52, 104, 208, 416], 1: [16], 2: ranges, 4: [3]}
        return {0: [52], 1: [16], 2: [2000 if measurement == 5 else 8], 4: [3]}

    def factor(self, measurement):
        return 0.07 if measurement == 5 else 0.000488

    def packets(self, block):
        """Each stream has frames of its own, whose lengths vary."""
        frames, rng = [], np.random.default_rng(1)
        for measurement, values in (2, block.acc_g), (5, block.gyr_dps):
            counts = np.rint(values / self.factor(measurement)).clip(-32767, 32767).astype(int)
            edges = np.cumsum(rng.integers(25, 45, len(counts)))
            for rows in np.split(np.arange(len(counts)), edges[edges < len(counts)]):
                frame = polar_frame(measurement, block.time_s[rows[-1]], 0x80, deltas(counts[rows]))
                frames.append((rows[-1], frame))
        return [(self.DATA, frame) for _, frame in sorted(frames)]


class Movesense(Peripheral):
    COMMANDS, DATA = (f"3480000{digit}-7185-4d5d-b431-630e7050e8f0" for digit in "12")
    name, services = "Movesense 214530000123", (("34802252-7185-4d5d-b431-630e7050e8f0", [COMMANDS, DATA]),)
    rate_hz, reference, sensors, status = None, 99, "IMU6", None

    def written(self, uuid, data):
        self.rate_hz, self.reference = None, data[1]
        if data[0] == 1 and self.status:
            self.notify(self.DATA, bytes([1, self.reference]) + self.status)
        elif data[0] == 1:
            _, _, self.sensors, rate = data[2:].decode().split("/")
            self.rate_hz = int(rate)

    def disconnected(self):
        self.rate_hz = None

    def packets(self, block):
        for start in range(0, len(block.time_s), 8):
            time_s, acc_g, gyr_dps = block.cut(start, start + 8)
            values = [acc_g * MPS2_PER_G, gyr_dps] if self.sensors == "IMU6" else [acc_g * MPS2_PER_G]
            payload = struct.pack("<I", 122_371 + round(1000 * time_s[0])) + np.array(values, "<f4").tobytes()
            yield self.DATA, bytes([2, self.reference]) + payload[:150]
            if payload[150:]:
                yield self.DATA, bytes([3, self.reference]) + payload[150:]


class Dot(Peripheral):
    MEASUREMENT, CONTROL, DATA, CONFIGURATION, SETTINGS = (
        f"1517{short}-4947-11e9-8646-d663bd873d93" for short in ("2000", "2001", "2003", "1000", "1002")
    )
    name, company = "Xsens DOT", 0x0886
    services = ((MEASUREMENT, [CONTROL, DATA]), (CONFIGURATION, [SETTINGS]))
    rate_hz, set_rate_hz = None, 30

    def read(self, uuid):
        return b"\xff" + bytes(23) + struct.pack("<H", self.set_rate_hz) + bytes(6)

    def written(self, uuid, data):
        if uuid == self.CONTROL:
            self.rate_hz = self.set_rate_hz if data == b"\x01\x01\x15" else None
        elif data[0] == 0x10 and not self.rate_hz:
            self.set_rate_hz = data[24]

    def disconnected(self):
        self.rate_hz = None

    def packets(self, block):
        """Its counter wraps ten seconds in."""
        for time_s, acc_g, gyr_dps in zip(*block, strict=True):
            stamp_us = round(1e6 * (time_s - 10)) % 2**32
            yield self.DATA, struct.pack("<I6f12x", stamp_us, *acc_g * MPS2_PER_G, *gyr_dps)


class WitMotion(Peripheral):
    SERVICE, DATA, COMMANDS = (f"0000ffe{digit}-0000-1000-8000-00805f9a34fb" for digit in "549")
    name, services = "WT901BLE68", ((SERVICE, [DATA, COMMANDS]),)
    flags = ("write-without-response", "notify")
    rates_hz = MappingProxyType({6: 10, 8: 50, 9: 100, 10: 99, 11: 200})

    def __init__(self, address):
        super().__init__(address)
        self.registers = {0x03: 0x06, 0x1F: 4, 0x96: 2}

    @property
    def rate_hz(self):
        return self.DATA in self.notifying and self.rates_hz[self.registers[0x03]]

    def written(self, uuid, data):
        if data[:2] == b"\xff\xaa" and (data[2] == 0x69 or self.registers.get(0x69) == 0xB588):
            self.registers[data[2]] = int.from_bytes(data[3:], "little")

    def packets(self, block):
        counts = np.rint(32768 * np.hstack([block.acc_g / 16, block.gyr_dps / 2000])).clip(-32768, 32767)
        frames = [struct.pack("<2s6h6x", b"\x55\x61", *row) for row in counts.astype(int)]
        return [(self.DATA, b"".join(frames[start : start + 8])) for start in range(0, len(frames), 8)]
