"""What BMCM adds to Streamlit's server: its start, the host names that it answers to, and the route for frames.

A request for frames bypasses Streamlit's runs, so it neither waits for one nor stops one.
"""

import asyncio
import logging
import sys
import threading
import webbrowser
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, nullcontext

import streamlit as st
from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from bmcm_core.errors import quoted
from dashboard.browser import internals
from dashboard.browser.internals import allow_hosts, is_host_allowed
from dashboard.state.session import Session
from dashboard.state.tabs import duplicate, tabs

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


# How soon the memory of a closed tab is noticed. A sweep is cheap, but wakes an idle server.
SECONDS_BETWEEN_SWEEPS = 5.0
# An answer passes between threads many times. At Python's usual 5 ms, each pass waits that long behind any long work.
_SECONDS_BETWEEN_THREAD_SWITCHES = 0.001
# A Word file holds a thread while it waits its turn. With Python's usual handful, quick downloads would wait behind it.
_DOWNLOAD_THREADS = 64


@asynccontextmanager
async def lifespan(_: object) -> AsyncIterator[None]:
    if internals.lacking():
        yield
        return
    internals.forbid_address_look_ups()
    internals.keep_downloads_between_sweeps()
    sys.setswitchinterval(_SECONDS_BETWEEN_THREAD_SWITCHES)
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(_DOWNLOAD_THREADS))
    _announce()
    sweeping = asyncio.create_task(_sweep())
    try:
        yield
    finally:
        sweeping.cancel()


def _announce() -> None:
    address = st.get_option("server.address")
    host = "localhost" if address in ("0.0.0.0", "::") else f"[{address}]" if ":" in address else address
    scheme = "https" if st.get_option("server.sslCertFile") else "http"
    url = f"{scheme}://{host}:{st.get_option('browser.serverPort')}/{st.get_option('server.baseUrlPath').strip('/')}"
    url = url.removesuffix("/")
    print(f"BMCM is at {url}. Press Ctrl+C to stop it.", flush=True)
    if not st.get_option("server.headless"):
        # Some browsers do not return until they are closed.
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


async def _sweep() -> None:
    while True:
        await asyncio.sleep(SECONDS_BETWEEN_SWEEPS)
        try:
            tabs.sweep()
        except Exception:
            logging.getLogger(__name__).exception("Could not release the work of absent visitors")


# Requests for work ahead take turns. Side by side they would be no faster, and crowd out the urgent ones.
_ahead = asyncio.Lock()
# Streamlit makes downloads on the default threads, all of which a class can keep busy.
_threads = ThreadPoolExecutor(8, "bmcm-frames")
# Most actions hold a session for less than half a second. A longer one, such as an upload, outdates the frames anyway.
_POLLS, _SECONDS_BETWEEN_POLLS = 50, 0.01


async def _snapshot(session: Session) -> Session | None:
    """A copy between two actions. The wait takes neither a thread nor another visitor's turn."""
    for _ in range(_POLLS):
        if session.lock.acquire(blocking=False):
            snapshot = duplicate(session)
            snapshot.caches = session.caches
            session.lock.release()
            return snapshot
        await asyncio.sleep(_SECONDS_BETWEEN_POLLS)
    return None


async def _answer(request: Request) -> Response:
    # The shell registers components, which needs a server that has started.
    from dashboard.frames import FrameRequest, frames

    try:
        asked = FrameRequest(**await request.json())
    except (TypeError, ValueError, RecursionError, ClientDisconnect):
        asked = None
    if asked is None or not asked.is_well_formed:
        return PlainTextResponse("This is not a request for a slider's frames.", status_code=400)
    if (session := tabs.session(asked.client)) is None:
        return PlainTextResponse("BMCM does not know this tab.", status_code=404)
    if (snapshot := await _snapshot(session)) is None:
        return PlainTextResponse("This tab is busy.", status_code=503)
    async with nullcontext() if asked.is_urgent else _ahead:
        if await request.is_disconnected():
            return Response(status_code=204)
        answer = await asyncio.get_running_loop().run_in_executor(_threads, frames, snapshot, asked)
    return Response(
        answer.encode(errors="replace"), media_type="application/json", headers={"Cache-Control": "no-store"}
    )


# Streamlit does not put its base path before an app's own routes.
FRAMES = Route("/{base:path}bmcm-frames", _answer, methods=["POST"])
