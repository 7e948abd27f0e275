from tests.adapters.ble.conftest import bluez, no_system_bus, private_bus  # noqa: F401
