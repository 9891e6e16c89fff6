"""Where the page asks for frames. The request bypasses Streamlit's runs, so it neither waits for one nor stops one."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from dashboard.state.session import Session
from dashboard.state.tabs import duplicate, tabs

# Requests for work ahead take turns. Side by side they would be no faster, and crowd out the urgent ones.
_ahead = asyncio.Lock()
# Streamlit makes downloads on the default threads, all of which a class can keep busy.
_threads = ThreadPoolExecutor(8, "bmcm-frames")
# Most actions hold a session for less than this. One that takes longer, such as an upload, makes frames untrue anyway.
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
