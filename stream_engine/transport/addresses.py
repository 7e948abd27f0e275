"""Addresses: which stay on this computer, and which one to show to a phone."""

import contextlib
import ipaddress
import socket
import sys
from urllib.parse import urlsplit

from ..errors import StridestreamError

EVERY_INTERFACE = ("0.0.0.0", "::", "*")
_SIOCGIFADDR = 0x8915 if sys.platform == "linux" else 0xC0206921
_IFREQ_ADDRESS = slice(20, 24)


def link_host(bound_host: str) -> str:
    """The host to put in a link to a server bound to `bound_host`."""
    if bound_host in EVERY_INTERFACE:
        return lan_address()
    return f"[{bound_host}]" if ":" in bound_host else bound_host


def lan_address() -> str:
    """This computer's likeliest address on the Wi-Fi, or else its name. Nothing is sent to find it."""
    usable = [address for address in _own_addresses() if not address.startswith(("127.", "169.254."))]
    # Home routers and hotspots hand out the first two ranges; containers and VPNs mostly take the others.
    usable.sort(
        key=lambda address: (not address.startswith(("192.168.", "172.20.10.")), address[:3] != "10.")
    )
    return usable[0] if usable else socket.gethostname()


def _own_addresses() -> list[str]:
    if sys.platform == "win32":
        return socket.gethostbyname_ex(socket.gethostname())[2]
    import fcntl

    addresses = []
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
        for _, name in socket.if_nameindex():
            with contextlib.suppress(OSError):  # the interface has no IPv4 address
                reply = fcntl.ioctl(handle, _SIOCGIFADDR, name.encode().ljust(256, b"\0"))
                addresses.append(socket.inet_ntoa(reply[_IFREQ_ADDRESS]))
    return addresses


def is_loopback_host(host: str) -> bool:
    """Names other than `localhost` are not looked up, and count as open to the network."""
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() in ("localhost", "lo", "lo0")


def host_and_port(url: str, default_port: int | None = None) -> tuple[str, int]:
    """The two parts of `scheme://HOST:PORT`."""
    try:
        parts = urlsplit(url)
        host, port = parts.hostname, default_port if parts.port is None else parts.port
    except ValueError:
        host = port = None
    if not host or not port:
        scheme = url.partition(":")[0]
        raise StridestreamError(f"{url!r}: write it as {scheme}://HOST:PORT, with a port from 1 to 65535")
    return host, port
