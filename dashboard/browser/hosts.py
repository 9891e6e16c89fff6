"""The names that the server answers to. Any other may be a web page's own, pointed at this machine."""

import streamlit as st
from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from bmcm_core.errors import quoted
from dashboard.browser.internals import allow_hosts, is_host_allowed

# The limit of the domain name system.
_LONGEST_NAME = 253
_REFUSAL = (
    "BMCM does not answer to {}.\n"
    "If it is the name of your proxy or of this machine, start BMCM with --allow-host NAME.\n"
    "On a hosting service, add the name to allowedHosts in dashboard/.streamlit/config.toml.\n"
)


def known_hosts_only(app: ASGIApp) -> ASGIApp:
    """Streamlit checks only WebSockets, which leaves a blank page that does not say why."""

    async def check(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "lifespan":
            # A server on every interface learns its own addresses from the connections that reach them.
            allow_hosts(st.get_option("server.address"), scope["server"][0].removeprefix("::ffff:"))
        if scope["type"] == "http" and not is_host_allowed(host := Headers(scope=scope).get("host")):
            await PlainTextResponse(_REFUSAL.format(quoted(host or "", _LONGEST_NAME)), status_code=403)(
                scope, receive, send
            )
        else:
            await app(scope, receive, send)

    return check
