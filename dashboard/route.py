"""Where the page asks for frames. The request bypasses Streamlit's runs, so it neither waits for one nor stops one."""

import asyncio
from contextlib import nullcontext

from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from dashboard.state.tabs import tabs

# Requests for work ahead take turns. Side by side they would be no faster, and crowd out the urgent ones.
_ahead = asyncio.Lock()


async def _answer(request: Request) -> Response:
    # The shell registers components, which needs a server that has started.
    from dashboard.actions.dispatch import all_actions
    from dashboard.frames import Wish, frames
    from dashboard.sidebar.menu import PAGES

    try:
        wish = Wish(**await request.json())
    except (TypeError, ValueError):
        wish = None
    if wish is None or wish.page not in PAGES or wish.action not in all_actions():
        return PlainTextResponse("This is not a request for a slider's frames.", status_code=400)
    if (session := tabs.session(wish.client)) is None:
        return PlainTextResponse("BMCM does not know this tab.", status_code=404)
    async with nullcontext() if wish.is_urgent else _ahead:
        if await request.is_disconnected():
            return Response(status_code=204)
        answer = await asyncio.to_thread(frames, session, wish)
    return Response(answer, media_type="application/json", headers={"Cache-Control": "no-store"})


# Streamlit does not put its base path before an app's own routes.
FRAMES = Route("/{base:path}bmcm-frames", _answer, methods=["POST"])
