"""What went wrong with Bluetooth, in words that say what to do."""

import re

from bleak.exc import (
    BleakBluetoothNotAvailableError,
    BleakCharacteristicNotFoundError,
    BleakDBusError,
    BleakDeviceNotFoundError,
)
from bleak.exc import BleakBluetoothNotAvailableReason as Reason

from stream_engine.base.text import printable

NOT_FOUND = (
    "the device was not found: wake it, bring it closer, close any app that is connected to it, "
    "and check its ID with `stridestream scan`"
)
LINK_LOST = "the link was lost: bring the device closer, and check its battery"
NO_ANSWER = "the device did not answer: bring it closer, or switch it off and on"
POWERED_OFF = "Bluetooth is off: switch it on (on Linux: `bluetoothctl power on`)"
NOT_READY = "Bluetooth is not ready yet: if this lasts, switch Bluetooth off and on"
NO_ADAPTER = "no Bluetooth Low Energy adapter was found: plug one in, or enable it in the system's settings"
NO_SERVICE = (
    "the Bluetooth service is not running: install BlueZ and run `systemctl start bluetooth` "
    "(in a container, mount the host's /run/dbus)"
)
DENIED = (
    "this program may not use Bluetooth: allow it in the system's privacy settings "
    "(on Linux, join the `bluetooth` group)"
)
PAIRING = (
    "the device needs pairing: pair it in the system's Bluetooth settings "
    "(on Linux: `bluetoothctl pair ADDRESS`)"
)
OTHER_KIND = "the device lacks this service: check its kind with `stridestream scan`, or update its firmware"

_DENIALS = (Reason.DENIED_BY_USER, Reason.DENIED_BY_SYSTEM, Reason.DENIED_BY_UNKNOWN)
# Each system has its own exception for this, and only the words are alike.
_UNPAIRED = re.compile("authenticat|authoriz|encryption|not paired", re.IGNORECASE)


class Trouble(Exception):
    """The cause and the fix. Trying again will not cure a `lasting` one."""

    def __init__(self, text: str, *, lasting: bool = False) -> None:
        super().__init__(text)
        self.lasting = lasting


def explain(error: Exception, otherwise: str | None = None) -> Trouble:
    """`otherwise` is said of an error that has no advice of its own."""
    match error:
        case Trouble():
            return error
        case BleakBluetoothNotAvailableError(reason=Reason.POWERED_OFF):
            return Trouble(POWERED_OFF)
        case BleakDBusError(dbus_error="org.bluez.Error.NotReady"):
            return Trouble(POWERED_OFF)
        case BleakBluetoothNotAvailableError(reason=Reason.UNKNOWN):
            return Trouble(NOT_READY)  # as when macOS is resetting it
        case BleakBluetoothNotAvailableError():
            return Trouble(DENIED if error.reason in _DENIALS else NO_ADAPTER, lasting=True)
        case PermissionError() | BleakDBusError(dbus_error="org.freedesktop.DBus.Error.AccessDenied"):
            return Trouble(DENIED, lasting=True)
        case FileNotFoundError() | ConnectionRefusedError():
            return Trouble(NO_SERVICE, lasting=True)
        case BleakDBusError() if re.search("ServiceUnknown|NameHasNoOwner|Spawn|systemd1", error.dbus_error):
            return Trouble(NO_SERVICE, lasting=True)
        case BleakDeviceNotFoundError():
            return Trouble(NOT_FOUND)
        case BleakCharacteristicNotFoundError():
            return Trouble(OTHER_KIND, lasting=True)
        case TimeoutError():
            return Trouble(NO_ANSWER)
    if _UNPAIRED.search(str(error)):
        return Trouble(PAIRING)
    if "disconnected" in str(error):  # while its services were being listed
        return Trouble(LINK_LOST)
    said = printable(str(error)) or type(error).__name__
    unexplained = f"Bluetooth failed ({said}): if this keeps happening, switch Bluetooth off and on"
    return Trouble(otherwise or unexplained)
