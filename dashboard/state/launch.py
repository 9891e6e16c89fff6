"""What happens once in the life of the server, however it is started."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import streamlit as st
from streamlit import cli_util, net_util
from streamlit.web.server.server_util import get_display_address, get_url

from dashboard.state.tabs import tabs

SECONDS_BETWEEN_SWEEPS = 5.0


@asynccontextmanager
async def lifespan(_: object) -> AsyncIterator[None]:
    # Before Streamlit refuses an origin, it asks the internet whether that is this machine's own address.
    net_util.get_external_ip = net_util.get_internal_ip = lambda: None  # type: ignore[assignment]
    _announce()
    sweeping = asyncio.create_task(_sweep())
    try:
        yield
    finally:
        sweeping.cancel()


def _announce() -> None:
    address = get_display_address(st.get_option("server.address"))
    url = get_url(f"[{address}]" if ":" in address else address)
    print(f"BMCM is at {url}. Press Ctrl+C to stop it.", flush=True)
    if not st.get_option("server.headless"):
        cli_util.open_browser(url)


async def _sweep() -> None:
    while True:
        await asyncio.sleep(SECONDS_BETWEEN_SWEEPS)
        try:
            tabs.sweep()
        except Exception:
            logging.getLogger(__name__).exception("Could not release the work of absent visitors")
