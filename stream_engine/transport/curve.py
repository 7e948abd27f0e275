"""Locking ZeroMQ sockets with CURVE.

A folder of keys holds pyzmq certificates: `server.key`, `server.key_secret` and the same pair for `client`.
A server admits every `*.key` in its folder except its own, which all clients know.
"""

import asyncio
import logging
import os
import stat
import threading
import uuid
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import zmq
from zmq.auth import Authenticator, load_certificate
from zmq.utils import z85

from ..base.text import printable
from ..errors import StridestreamError
from .addresses import is_loopback_host

KEY_CHARACTERS = 40
SERVER_PUBLIC, SERVER_SECRET, CLIENT_SECRET = "server.key", "server.key_secret", "client.key_secret"


class AuthenticatorThread(Authenticator):
    """Answers a context's handshakes. pyzmq's own thread needs a kind of event loop that Windows does not give it."""

    def start(self) -> None:
        super().start()
        self._stop_signal, stopped = self.context.socket(zmq.PAIR), self.context.socket(zmq.PAIR)
        self._stop_signal.bind(address := f"inproc://{uuid.uuid4().hex}")
        stopped.connect(address)
        self._thread = threading.Thread(target=lambda: asyncio.run(self._answer(stopped)), daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stop_signal.send(b"")
        self._thread.join()
        self._stop_signal.close()
        super().stop()

    async def _answer(self, stopped: "zmq.Socket[Any]") -> None:
        """It waits in ZeroMQ, since the loop has nothing else to do."""
        with stopped:
            while stopped not in zmq.select([stopped, self.zap_socket], [], [])[0]:
                await self.handle_zap_message(self.zap_socket.recv_multipart())


# A context can have only one authenticator, so its locked sockets share it, each under a domain of its own.
_authenticators: "WeakKeyDictionary[zmq.Context[Any], AuthenticatorThread]" = WeakKeyDictionary()


def is_loopback(host_or_endpoint: str) -> bool:
    """Whether only this computer can reach a host, or an endpoint such as `tcp://127.0.0.1:5556`."""
    scheme, separator, address = host_or_endpoint.rpartition("://")
    if scheme in ("ipc", "inproc"):
        return True
    return is_loopback_host(address.rpartition(":")[0] if separator else address)


def open_endpoint_warning(endpoint: str, keys: Path | None) -> str | None:
    """What to tell a user who binds `endpoint`, if it is open to the network."""
    if keys is not None or is_loopback(endpoint):
        return None
    return (
        f"{endpoint} is unencrypted and open to anyone on the network: "
        "make keys with `stridestream keys FOLDER` and add --keys FOLDER"
    )


class Lock:
    """Admits known clients to one socket. Close it after the socket, and before the socket's context."""

    def __init__(self, context: "zmq.Context[Any]", clients: set[bytes]) -> None:
        self.domain = uuid.uuid4().hex
        self._context, self._clients = context, clients
        if context not in _authenticators:
            _authenticators[context] = AuthenticatorThread(context)
            _authenticators[context].start()
        _authenticators[context].configure_curve_callback(self.domain, self)

    def callback(self, domain: str, key: bytes) -> bool:
        """Called by pyzmq for each client that has proved that it holds `key`."""
        return key in self._clients

    def close(self) -> None:
        authenticator = _authenticators.get(self._context)
        if authenticator is None:
            return
        authenticator.credentials_providers.pop(self.domain, None)
        if not authenticator.credentials_providers:
            _authenticators.pop(self._context).stop()


def lock_server(socket: "zmq.Socket[Any]", keys: Path) -> Lock:
    """Encrypt `socket` and admit only the clients named in `keys`. Call it before `bind`."""
    public, secret = _key_pair(keys / SERVER_SECRET)
    clients = {_read(path)[0] for path in keys.glob("*.key")} - {public}
    if not clients:
        raise StridestreamError(f"{keys} has no client.key, so nobody could connect: copy one there")
    lock = Lock(socket.context, clients)
    socket.zap_domain = lock.domain.encode()
    socket.curve_publickey, socket.curve_secretkey, socket.curve_server = public, secret, True
    return lock


def unlock_client(socket: "zmq.Socket[Any]", keys: Path) -> None:
    """Let `socket` into a server locked with `keys`. Call it before `connect`."""
    socket.curve_publickey, socket.curve_secretkey = _key_pair(keys / CLIENT_SECRET)
    socket.curve_serverkey = _read(keys / SERVER_PUBLIC)[0]


def write_keys(folder: Path) -> None:
    """Make a server's and a client's keys, readable by their owner alone."""
    files = {}
    for role in ("server", "client"):
        public, secret = (key.decode() for key in zmq.curve_keypair())
        certificate = f'metadata\n    version = 1\ncurve\n    public-key = "{public}"\n'
        files[folder / f"{role}.key"] = certificate
        files[folder / f"{role}.key_secret"] = f'{certificate}    secret-key = "{secret}"\n'
    try:
        if any(path.exists() for path in files):
            raise StridestreamError(f"{folder} already holds keys: use those, or name another folder")
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for path, text in files.items():
            with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
                file.write(text)
    except OSError as error:
        raise StridestreamError(f"{folder}: {error.strerror}: name a folder that you can write to") from None


def _key_pair(path: Path) -> tuple[bytes, bytes]:
    public, secret = _read(path)
    if secret is None or zmq.curve_public(secret) != public:
        raise StridestreamError(f"{path} lacks its secret key: copy the file again, or make new keys")
    # Windows keeps its permissions elsewhere, and shows every file as open to all.
    if os.name == "posix" and path.stat().st_mode & (stat.S_IRGRP | stat.S_IROTH):
        warning = f"{path} is a secret key, and other users can read it: run chmod 600 {path}"
        logging.getLogger("stream_engine").warning(printable(warning))
    return public, secret


def _read(path: Path) -> tuple[bytes, bytes | None]:
    fix = "copy it from the folder that `stridestream keys` wrote"
    try:
        pair = load_certificate(path)
    except OSError as error:
        raise StridestreamError(f"{path}: {error.strerror or 'no such file'}: {fix}") from None
    except (ValueError, IndexError):
        pair = (b"", None)
    if not all(
        len(key) == KEY_CHARACTERS and set(key) <= set(z85.Z85CHARS) for key in pair if key is not None
    ):
        raise StridestreamError(f"{path} is not a CURVE key: {fix}")
    return pair
