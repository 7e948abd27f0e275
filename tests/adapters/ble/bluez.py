"""A stand-in `org.bluez`, for bleak's own Linux backend to talk to over a private bus."""

import asyncio

from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

ADAPTER_PATH = "/org/bluez/hci0"
ADAPTER, DEVICE = "org.bluez.Adapter1", "org.bluez.Device1"
SERVICE, CHARACTERISTIC = "org.bluez.GattService1", "org.bluez.GattCharacteristic1"
MANAGER, PROPERTIES = "org.freedesktop.DBus.ObjectManager", "org.freedesktop.DBus.Properties"
GATT, ADVERTISING = "org.bluez.GattManager1", "org.bluez.LEAdvertisingManager1"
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


class Served(Peripheral):
    """What a program has registered with BlueZ, as another computer would see it."""

    name, flags = None, ("read", "notify")

    def __init__(self, owner, objects):
        super().__init__("AA:00:00:00:00:99")
        self.owner, self.in_range = owner, False
        found = {path: each[CHARACTERISTIC] for path, each in objects.items() if CHARACTERISTIC in each}
        self.paths = {each["UUID"].value: path for path, each in found.items()}
        self.values = {}
        self.services = [
            (
                each[SERVICE]["UUID"].value,
                [c["UUID"].value for c in found.values() if c["Service"].value == path],
            )
            for path, each in objects.items()
            if SERVICE in each and each[SERVICE]["Primary"].value
        ]
        self.readable = [each["UUID"].value for each in found.values() if "read" in each["Flags"].value]

    def read(self, uuid):
        return self.values[uuid]


class BlueZ:
    def __init__(self):
        self.scans = self.overlaps = 0
        self.served, self.adverts_left = None, 5
        self._scanning = self._connecting = False
        self._devices, self._objects, self._tasks = {}, {}, set()
        self._objects[ADAPTER_PATH] = {
            ADAPTER: {"Powered": Variant("b", True), "Roles": Variant("as", ["central"])},
            GATT: {},
            ADVERTISING: {},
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

    def withdraw(self, path, interface):
        del self._objects[path][interface]

    def notify(self, device, uuid, data):
        path = next(path for path, known in self._gatt(device) if known == uuid)
        self._change(path, CHARACTERISTIC, Value=Variant("ay", bytes(data)))

    def spelled_notification(self, device, uuid, data):
        """For `send_spelled`, so that a benchmark does not time this stand-in's own work."""
        path = next(path for path, known in self._gatt(device) if known == uuid)
        body = [CHARACTERISTIC, {"Value": Variant("ay", bytes(data))}, []]
        signal = Message.new_signal(path, PROPERTIES, "PropertiesChanged", "sa{sv}as", body)
        signal.serial = self._bus.next_serial()
        return bytes(signal._marshall(False))

    def send_spelled(self, signal):
        self._bus._sock.sendall(signal)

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

    async def _ask(self, owner, path, interface, member, signature="", *body):
        reply = await self._bus.call(
            Message(owner, path, interface, member, signature=signature, body=[*body])
        )
        assert reply.message_type == MessageType.METHOD_RETURN, reply.body
        return reply.body[0] if reply.body else None

    async def _register_application(self, message):
        owner = message.sender
        self.served = served = Served(
            owner, await self._ask(owner, message.body[0], MANAGER, "GetManagedObjects")
        )
        for uuid in served.readable:
            served.values[uuid] = await self._ask(
                owner, served.paths[uuid], CHARACTERISTIC, "ReadValue", "a{sv}", {}
            )
        daemon = "org.freedesktop.DBus"
        await self._ask(daemon, "/", daemon, "AddMatch", "s", f"type='signal',sender='{owner}'")
        self._bus.send(Message.new_method_return(message))

    async def _register_advertisement(self, message):
        interface = "org.bluez.LEAdvertisement1"
        advert = await self._ask(message.sender, message.body[0], PROPERTIES, "GetAll", "s", interface)
        served = self.add(self.served)
        served.name, served.advertised = advert["LocalName"].value, advert["ServiceUUIDs"].value
        served.in_range = advert["Type"].value == "peripheral"
        self._bus.send(Message.new_method_return(message))

    def _handle(self, message):
        if message.member == "PropertiesChanged" and self.served and message.sender == self.served.owner:
            uuid = next(uuid for uuid, path in self.served.paths.items() if path == message.path)
            self.served.notify(uuid, message.body[1]["Value"].value)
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
            case "RegisterApplication":
                self._spawn(self._register_application(message))
                return True
            case "RegisterAdvertisement" if not self.adverts_left:
                raise Refusal("NotPermitted", "Maximum advertisements reached")
            case "RegisterAdvertisement":
                self._spawn(self._register_advertisement(message))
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
            if device is self.served:
                self._spawn(self._ask(device.owner, device.paths[uuid], CHARACTERISTIC, "StartNotify"))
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
