"""What happens once in the life of the server, however it is started."""

import asyncio
import logging
import sys
import threading
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import streamlit as st

from dashboard.browser import internals
from dashboard.state.tabs import tabs

# How soon the memory of a closed tab is noticed. A sweep is cheap, but wakes an idle server.
SECONDS_BETWEEN_SWEEPS = 5.0
# An answer passes between threads many times. At Python's usual 5 ms, each pass waits that long behind any long work.
_SECONDS_BETWEEN_THREAD_SWITCHES = 0.001


@asynccontextmanager
async def lifespan(_: object) -> AsyncIterator[None]:
    if internals.lacking():
        yield
        return
    internals.forbid_address_look_ups()
    sys.setswitchinterval(_SECONDS_BETWEEN_THREAD_SWITCHES)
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
