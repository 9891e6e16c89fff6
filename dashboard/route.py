"""Where the page asks for frames. The request bypasses Streamlit's runs, so it neither waits for one nor stops one."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from dashboard.state.tabs import tabs

# More threads would not work faster ahead, and would crowd out the work that someone is waiting for.
_ahead = ThreadPoolExecutor(1, "frames")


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
    work = asyncio.get_running_loop().run_in_executor(None if wish.is_urgent else _ahead, frames, session, wish)
    return Response(await work, media_type="application/json", headers={"Cache-Control": "no-store"})


# Streamlit does not put its base path before an app's own routes.
FRAMES = Route("/{base:path}bmcm-frames", _answer, methods=["POST"])
