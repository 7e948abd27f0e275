"""A stand-in `org.bluez`, for bleak's own Linux backend to talk to over a private bus."""

import asyncio

from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

ADAPTER_PATH = "/org/bluez/hci0"
ADAPTER, DEVICE = "org.bluez.Adapter1", "org.bluez.Device1"
SERVICE, CHARACTERISTIC = "org.bluez.GattService1", "org.bluez.GattCharacteristic1"
MANAGER, PROPERTIES = "org.freedesktop.DBus.ObjectManager", "org.freedesktop.DBus.Properties"
ADVERT_S = 0.02
BURST = 25  # dbus-fast closes a connection whose socket fills


class Refusal(Exception):
    """The name of a D-Bus error, and its text."""


class Peripheral:
    """A device as BlueZ sees it. Subclasses give it services, and answer reads and writes."""

    name = "Lamp"
    services = ()  # pairs of a service and its characteristics
    advertised = ()
    company = None
    flags = ("read", "write", "notify")

    def __init__(self, address):
        self.address, self.path = address, f"{ADAPTER_PATH}/dev_{address.replace(':', '_')}"
        self.in_range, self.connected, self.needs_pairing = True, False, False
        self.service_data = {}
        self.connections, self.writes, self.notifying = 0, [], set()
        self.bluez = None

    def read(self, uuid):
        return b""

    def written(self, uuid, data):
        pass

    def disconnected(self):
        pass

    def notify(self, uuid, data):
        if uuid in self.notifying:
            self.bluez.notify(self, uuid, data)

    async def send(self, packets):
        """Notify pairs of a characteristic and bytes, as fast as the bus takes them."""
        for number, (uuid, data) in enumerate(packets):
            self.notify(uuid, data)
            if number % BURST == 0:
                await self.bluez.drain()
        await self.bluez.drain()

    def lose_link(self):
        self.bluez.disconnect(self)


class BlueZ:
    def __init__(self):
        self.scans = self.overlaps = 0
        self._scanning = self._connecting = False
        self._devices, self._objects, self._tasks = {}, {}, set()
        self._objects[ADAPTER_PATH] = {
            ADAPTER: {"Powered": Variant("b", True), "Roles": Variant("as", ["central"])}
        }

    async def open(self, address):
        self._bus = await MessageBus(bus_address=address).connect()
        self._bus.add_message_handler(self._handle)
        await self._bus.request_name("org.bluez")
        self._spawn(self._advertise())

    async def close(self):
        for task in self._tasks:
            task.cancel()
        if self._bus.connected:
            await self._bus.release_name("org.bluez")
            self._bus.disconnect()
            await self._bus.wait_for_disconnect()

    async def drain(self):
        await self._bus.call(Message("org.freedesktop.DBus", "/", "org.freedesktop.DBus.Peer", "Ping"))

    def add(self, device):
        device.bluez, self._devices[device.path] = self, device
        return device

    def power(self, on):
        self._change(ADAPTER_PATH, ADAPTER, Powered=Variant("b", on))

    def unplug(self):
        self._remove(ADAPTER_PATH)

    def notify(self, device, uuid, data):
        path = next(path for path, known in self._gatt(device) if known == uuid)
        self._change(path, CHARACTERISTIC, Value=Variant("ay", bytes(data)))

    def connect(self, device):
        self._publish_device(device)
        device.connected = True
        device.connections += 1
        self._change(device.path, DEVICE, Connected=Variant("b", True))
        for path, uuid in self._gatt(device):
            parent = Variant("o", path.rpartition("/")[0])
            if "/char" in path:
                flags = Variant("as", list(device.flags))
                self._publish(path, CHARACTERISTIC, UUID=Variant("s", uuid), Service=parent, Flags=flags)
            else:
                self._publish(path, SERVICE, UUID=Variant("s", uuid), Device=parent)
        uuids = Variant("as", [service for service, _ in device.services])
        self._change(device.path, DEVICE, UUIDs=uuids, ServicesResolved=Variant("b", True))

    def disconnect(self, device):
        if device.connected:
            device.connected = False
            device.notifying.clear()
            device.disconnected()
            self._change(
                device.path, DEVICE, ServicesResolved=Variant("b", False), Connected=Variant("b", False)
            )
            for path, _ in reversed(list(self._gatt(device))):
                self._remove(path)

    def _gatt(self, device):
        for number, (service, characteristics) in enumerate(device.services, 1):
            path = f"{device.path}/service{16 * number:04x}"
            yield path, service
            for offset, uuid in enumerate(characteristics, 1):
                yield f"{path}/char{16 * number + offset:04x}", uuid

    async def _advertise(self):
        while True:
            await asyncio.sleep(ADVERT_S)
            for number, device in enumerate(self._devices.values()):
                if self._scanning and device.in_range and not device.connected:
                    self._publish_device(device)
                    self._change(device.path, DEVICE, RSSI=Variant("n", -50 - number))

    def _publish_device(self, device):
        if device.path not in self._objects:
            self._publish(
                device.path,
                DEVICE,
                Address=Variant("s", device.address),
                Adapter=Variant("o", ADAPTER_PATH),
                UUIDs=Variant("as", list(device.advertised)),
                ManufacturerData=Variant(
                    "a{qv}", {device.company: Variant("ay", b"")} if device.company else {}
                ),
                ServiceData=Variant("a{sv}", {k: Variant("ay", v) for k, v in device.service_data.items()}),
                **dict.fromkeys(("Name", "Alias"), Variant("s", device.name)),
                **dict.fromkeys(("Connected", "Paired", "ServicesResolved"), Variant("b", False)),
            )

    def _handle(self, message):
        if message.message_type != MessageType.METHOD_CALL:
            return None
        try:
            return self._answer(message) or Message.new_method_return(message)
        except Refusal as refusal:
            return Message.new_error(message, f"org.bluez.Error.{refusal.args[0]}", refusal.args[1])

    def _answer(self, message):
        device = self._devices.get("/".join(message.path.split("/")[:5]))
        match message.member:
            case "GetManagedObjects":
                return Message.new_method_return(message, "a{oa{sa{sv}}}", [self._objects])
            case "StartDiscovery" | "Connect" if self._scanning or self._connecting:
                self.overlaps += 1
                raise Refusal("InProgress", "Operation already in progress")
            case "StartDiscovery":
                self._scanning, self.scans = True, self.scans + 1
            case "StopDiscovery":
                self._scanning = False
            case "Connect":
                self._connecting = True
                self._spawn(self._finish_connecting(device, message))
                return True
            case "Disconnect":
                self.disconnect(device)
            case "ReadValue" | "WriteValue" | "StartNotify":
                return self._access(device, dict(self._gatt(device))[message.path], message)
        return None

    async def _finish_connecting(self, device, message):
        await asyncio.sleep(ADVERT_S)
        self._connecting = False
        self.connect(device)
        self._bus.send(Message.new_method_return(message))

    def _access(self, device, uuid, message):
        if not device.connected:
            raise Refusal("Failed", "Not connected")
        if device.needs_pairing:
            raise Refusal("NotPermitted", "Not paired")
        if message.member == "ReadValue":
            device.notify(uuid, value := device.read(uuid))
            return Message.new_method_return(message, "ay", [value])
        if message.member == "StartNotify":
            device.notifying.add(uuid)
        else:
            device.writes.append(bytes(message.body[0]))
            device.written(uuid, bytes(message.body[0]))  # so an answer comes before the write returns
        return None

    def _publish(self, path, interface, **properties):
        self._objects[path] = {interface: properties}
        self._signal("/", MANAGER, "InterfacesAdded", "oa{sa{sv}}", path, self._objects[path])

    def _remove(self, path):
        self._signal("/", MANAGER, "InterfacesRemoved", "oas", path, list(self._objects.pop(path)))

    def _change(self, path, interface, **properties):
        self._objects[path][interface].update(properties)
        self._signal(path, PROPERTIES, "PropertiesChanged", "sa{sv}as", interface, properties, [])

    def _signal(self, path, interface, member, signature, *body):
        self._bus.send(Message.new_signal(path, interface, member, signature, list(body)))

    def _spawn(self, work):
        self._tasks.add(asyncio.create_task(work))
