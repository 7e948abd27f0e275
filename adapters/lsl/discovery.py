"""Letting a consumer find every LSL stream on this computer, with no multicast.

A consumer asks for streams on one port. Outlets share it, but a query sent to 127.0.0.1 reaches only one of them.
Each also answers on a port of its own, so the query is taken here and passed on to all of those.
"""

import contextlib
import socket
import threading

LOOPBACK = "127.0.0.1"
DISCOVERY_PORT, OUTLET_PORTS = 16571, range(16572, 16604)  # liblsl's defaults
QUERY_MARK = b"LSL:shortinfo"
LARGEST_QUERY_BYTES = 65536
CLOSING_S = 0.1


class DiscoveryRelay:
    """A query names the port for its answer, so outlets reply straight to the consumer."""

    def __init__(self) -> None:
        self._closing = threading.Event()
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._socket.settimeout(CLOSING_S)
        try:
            self._socket.bind((LOOPBACK, DISCOVERY_PORT))
        except OSError:  # some systems let only one relay have the port, and that one serves all outlets
            self._socket.close()
        else:
            threading.Thread(target=self._relay, name="lsl-discovery", daemon=True).start()

    def close(self) -> None:
        self._closing.set()

    def _relay(self) -> None:
        with self._socket:
            while not self._closing.is_set():
                # A timeout, or Windows reporting that nobody listens on one of the ports.
                with contextlib.suppress(OSError):
                    if (query := self._socket.recv(LARGEST_QUERY_BYTES)).startswith(QUERY_MARK):
                        for port in OUTLET_PORTS:
                            self._socket.sendto(query, (LOOPBACK, port))
