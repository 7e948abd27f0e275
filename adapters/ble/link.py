"""One connection to one device."""

import asyncio
from collections.abc import Callable

from bleak import BleakClient
from bleak.backends.device import BLEDevice
from bleak.exc import BleakCharacteristicNotFoundError

from .packets import BadPacket
from .troubles import LINK_LOST, Trouble

CONNECT_S = 15.0


class GattLink:
    """`reject` is told of each notification that could not be used."""

    def __init__(self, device: BLEDevice, reject: Callable[[str], None]) -> None:
        self.device = device
        self._reject = reject
        self._broken: asyncio.Future[Trouble] = asyncio.get_running_loop().create_future()
        self._client = BleakClient(device, lambda _: self._break(Trouble(LINK_LOST)), timeout=CONNECT_S)

    @property
    def connected(self) -> bool:
        return self._client.is_connected

    async def connect(self) -> None:
        await self._client.connect()

    async def disconnect(self) -> None:
        """Needed after a lost link too, or BlueZ's client keeps its socket."""
        await self._client.disconnect()

    def has(self, uuid: str) -> bool:
        return self._client.services.get_characteristic(uuid) is not None

    async def listen(self, uuid: str, take: Callable[[bytes], None]) -> None:
        """`take` may raise `BadPacket` to drop one notification, or `Trouble` to end the connection."""

        def notified(_: object, data: bytearray) -> None:
            try:
                take(bytes(data))
            except BadPacket as fault:
                self._reject(str(fault))
            except Trouble as trouble:
                self._break(trouble)

        await self._client.start_notify(uuid, notified)

    async def read(self, uuid: str) -> bytes:
        return bytes(await self._client.read_gatt_char(uuid))

    async def write(self, uuid: str, data: bytes) -> None:
        characteristic = self._client.services.get_characteristic(uuid)
        if characteristic is None:
            raise BleakCharacteristicNotFoundError(uuid)
        await self._client.write_gatt_char(characteristic, data, "write" in characteristic.properties)

    async def hold(self, seconds: float) -> None:
        """Wait, but raise the `Trouble` as soon as the connection ends."""
        await asyncio.wait([self._broken], timeout=seconds)
        if self._broken.done():
            raise self._broken.result()

    def _break(self, trouble: Trouble) -> None:
        if not self._broken.done():
            self._broken.set_result(trouble)
