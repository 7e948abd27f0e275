import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.adapters.ble.bluez import BlueZ

CONFIGURATION = """<busconfig>
  <listen>unix:path={folder}/bus</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
  </policy>
</busconfig>"""


@pytest.fixture(autouse=True)
def no_system_bus(monkeypatch, tmp_path):
    """No test here can reach the computer's own Bluetooth."""
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path.parent}/no-bus")


@pytest.fixture
def private_bus(no_system_bus, monkeypatch):
    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        configuration = Path(folder, "bus.conf")
        configuration.write_text(CONFIGURATION.format(folder=folder))
        command = ["dbus-daemon", f"--config-file={configuration}", "--nofork", "--print-address"]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        ) as daemon:
            try:
                address = daemon.stdout.readline().strip()
                assert address.startswith(f"unix:path={folder}")
                monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address)
                yield address
            finally:
                daemon.terminate()


@pytest.fixture
async def bluez(private_bus):
    stand_in = BlueZ()
    await stand_in.open(private_bus)
    yield stand_in
    await stand_in.close()
