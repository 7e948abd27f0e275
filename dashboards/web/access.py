"""Who may see the page, and control the app. Gait data is personal, and any site in a browser can reach loopback."""

import ipaddress
import secrets
import socket
from dataclasses import dataclass

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler
from yarl import URL

from stream_engine.transport.addresses import is_loopback_host, link_host

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


@dataclass(frozen=True)
class Access:
    host: str
    token: str | None  # for watching. Without one, whoever reaches the page may watch and control
    control_token: str | None = None

    @classmethod
    def for_host(cls, host: str, with_control: bool = False) -> "Access":
        """Open on loopback, and behind new random tokens anywhere else."""
        if is_loopback_host(host):
            return cls(host, None)
        return cls(host, secrets.token_urlsafe(16), secrets.token_urlsafe(16) if with_control else None)

    def link(self, port: int, control: bool = False) -> str:
        token = self.control_token if control else self.token
        return f"http://{link_host(self.host)}:{port}/" + (f"?token={token}" if token else "")

    @web.middleware
    async def guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        authority = request.headers.get(hdrs.HOST, "").lower()
        if not self._knows(authority):
            raise web.HTTPForbidden(text="Unknown host name. Open the link that stridestream printed.")
        origin = request.headers.get(hdrs.ORIGIN)
        if origin is not None and origin.lower() not in (f"http://{authority}", f"https://{authority}"):
            raise web.HTTPForbidden(text="Other sites may not read this dashboard.")
        if self.token is None:
            return await handler(request)

        if not (_offers(request, self.token) or self.controls(request)):
            raise web.HTTPForbidden(
                text="This needs the current token. Open the link that stridestream printed."
            )
        response = await handler(request)
        if "token" in request.query and not response.prepared:
            response.set_cookie(_cookie_name(request), _offered(request), httponly=True, samesite="Lax")
        return response

    def controls(self, request: web.Request) -> bool:
        """Whether a request that has passed `guard` may also change things."""
        return self.token is None or _offers(request, self.control_token)

    def _knows(self, authority: str) -> bool:
        """Refusing other names stops a site from pointing its own at this machine (DNS rebinding)."""
        try:
            url = URL.build(authority=authority)
            name, _ = url.host or "", url.port  # reading the port checks it
        except ValueError:
            return False
        if is_loopback_host(name):
            return True
        if self.token is None:
            return False
        machine = socket.gethostname().lower()
        return _is_address(name) or name in (self.host.lower(), machine, f"{machine}.local")


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    for name, value in HEADERS.items():
        response.headers.setdefault(name, value)


def _cookie_name(request: web.Request) -> str:
    """Cookies ignore ports, so two dashboards on one machine need a name each."""
    return f"stridestream-{URL.build(authority=request.headers[hdrs.HOST].lower()).port}"


def _offered(request: web.Request) -> str:
    return request.query.get("token") or request.cookies.get(_cookie_name(request), "")


def _offers(request: web.Request, token: str | None) -> bool:
    return token is not None and secrets.compare_digest(
        _offered(request).encode(errors="replace"), token.encode()
    )


def _is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True
