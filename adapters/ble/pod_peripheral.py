"""A foot pod as BlueZ is told of one: a GATT service and an advertisement, served over D-Bus. Linux only.

The interfaces are those of BlueZ's `org.bluez.GattManager` and `org.bluez.LEAdvertisingManager` manuals.
"""

import asyncio
from typing import Any

from bleak.uuids import normalize_uuid_16
from dbus_fast import BusType, Message, MessageType, Variant
from dbus_fast.aio import MessageBus

from .context import SPEED_AND_CADENCE, FootPod
from .troubles import DENIED, NO_ADAPTER, NO_SERVICE, POWERED_OFF, Trouble

ROOT, ADVERT_PATH = "/org/stridestream/pod", "/org/stridestream/advert"
SERVICE_PATH = f"{ROOT}/service0"
MEASUREMENT_PATH = f"{SERVICE_PATH}/char0"
BLUEZ, MANAGER, PROPERTIES = (
    "org.bluez",
    "org.freedesktop.DBus.ObjectManager",
    "org.freedesktop.DBus.Properties",
)
ADAPTER, GATT, ADVERTISING = "org.bluez.Adapter1", "org.bluez.GattManager1", "org.bluez.LEAdvertisingManager1"
SERVICE, CHARACTERISTIC = "org.bluez.GattService1", "org.bluez.GattCharacteristic1"
ADVERT = "org.bluez.LEAdvertisement1"

FEATURES = normalize_uuid_16(0x2A54)
STRIDE_DISTANCE_AND_GAIT = b"\x07\x00"
POD_APPEARANCE = 0x0440  # "running walking sensor"
ANSWER_S = 10.0
CANNOT_ADVERTISE = "the Bluetooth adapter cannot advertise: use one of Bluetooth 4.0 or later that can"


class PodPeripheral:
    """Every method raises `Trouble`, or the errors of a missing bus, if it cannot do its work."""

    def __init__(self, name: str) -> None:
        self._notifying = False
        self._advert = {
            "Type": Variant("s", "peripheral"),
            "ServiceUUIDs": Variant("as", [FootPod.service]),
            "LocalName": Variant("s", name),
            "Appearance": Variant("q", POD_APPEARANCE),
            "Discoverable": Variant("b", True),
        }
        self._gatt = {
            SERVICE_PATH: {SERVICE: {"UUID": Variant("s", FootPod.service), "Primary": Variant("b", True)}},
            MEASUREMENT_PATH: _characteristic(SPEED_AND_CADENCE, "notify", b""),
            f"{SERVICE_PATH}/char1": _characteristic(FEATURES, "read", STRIDE_DISTANCE_AND_GAIT),
        }
        self._bus: MessageBus | None = None

    async def open(self) -> None:
        self._bus = await MessageBus(bus_type=BusType.SYSTEM).connect()
        self._bus.add_message_handler(self._answer)
        self._owner, self._adapter = await self._find_adapter()
        await self._call(self._adapter, GATT, "RegisterApplication", "oa{sv}", ROOT, {})
        await self._call(self._adapter, ADVERTISING, "RegisterAdvertisement", "oa{sv}", ADVERT_PATH, {})

    def close(self) -> None:
        """BlueZ withdraws the service and the advertisement of a program that leaves the bus."""
        if self._bus and self._bus.connected:
            self._bus.disconnect()

    async def notify(self, record: bytes) -> None:
        """It first checks that BlueZ is the one that it registered with, since a restart forgets the pod."""
        if await self._find_adapter() != (self._owner, self._adapter):
            raise Trouble("Bluetooth was restarted")
        value = self._gatt[MEASUREMENT_PATH][CHARACTERISTIC]["Value"] = Variant("ay", record)
        if self._bus and self._notifying:
            body = [CHARACTERISTIC, {"Value": value}, []]
            await self._bus.send(
                Message.new_signal(MEASUREMENT_PATH, PROPERTIES, "PropertiesChanged", "sa{sv}as", body)
            )

    async def _find_adapter(self) -> tuple[str | None, str]:
        """BlueZ's name on the bus, and the path of its first adapter that can be a peripheral."""
        reply = await self._call("/", MANAGER, "GetManagedObjects")
        adapters = {path: found for path, found in sorted(reply.body[0].items()) if ADAPTER in found}
        able = {path: found for path, found in adapters.items() if {GATT, ADVERTISING} <= found.keys()}
        for path, found in able.items():
            if found[ADAPTER]["Powered"].value:
                return reply.sender, path
        if not adapters:
            raise Trouble(NO_ADAPTER)
        is_off = able or not any(found[ADAPTER]["Powered"].value for found in adapters.values())
        raise Trouble(POWERED_OFF if is_off else CANNOT_ADVERTISE)

    async def _call(self, path: str, interface: str, member: str, signature: str = "", *body: Any) -> Message:
        assert self._bus
        async with asyncio.timeout(ANSWER_S):
            reply = await self._bus.call(
                Message(BLUEZ, path, interface, member, signature=signature, body=list(body))
            )
        if reply.message_type != MessageType.ERROR:
            return reply
        if (name := str(reply.error_name)).startswith("org.freedesktop."):
            raise Trouble(DENIED if name.endswith("AccessDenied") else NO_SERVICE)
        said = reply.body[0] if reply.body else name
        raise Trouble(f"BlueZ refused the foot pod ({said}): close other programs that advertise")

    def _answer(self, message: Message) -> Message | None:
        """None leaves a call to dbus-fast, which refuses what it does not know."""
        if message.message_type != MessageType.METHOD_CALL:
            return None
        interfaces = (
            {ADVERT: self._advert} if message.path == ADVERT_PATH else self._gatt.get(message.path or "", {})
        )
        match message.member, message.body:
            case "GetManagedObjects", [] if message.path == ROOT:
                return Message.new_method_return(message, "a{oa{sa{sv}}}", [self._gatt])
            case "GetAll", [str(interface)] if interface in interfaces:
                return Message.new_method_return(message, "a{sv}", [interfaces[interface]])
            case "ReadValue", [_] if CHARACTERISTIC in interfaces:
                return Message.new_method_return(message, "ay", [interfaces[CHARACTERISTIC]["Value"].value])
            case "StartNotify" | "StopNotify", [] if message.path == MEASUREMENT_PATH:
                self._notifying = message.member == "StartNotify"
                return Message.new_method_return(message)
            case "Release", [] if message.path == ADVERT_PATH:
                self._owner = None  # so the next `notify` finds that it must register again
                return Message.new_method_return(message)
        return None


def _characteristic(uuid: str, flag: str, value: bytes) -> dict[str, dict[str, Variant]]:
    return {
        CHARACTERISTIC: {
            "UUID": Variant("s", uuid),
            "Service": Variant("o", SERVICE_PATH),
            "Flags": Variant("as", [flag]),
            "Value": Variant("ay", value),
        }
    }
