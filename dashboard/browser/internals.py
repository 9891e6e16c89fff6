"""All that BMCM uses of Streamlit beyond its documented interface. ``css/streamlit.css`` does the same for the page.

``pyproject.toml`` bounds Streamlit's version to those that were tried. Should another one lack something that is
named here, every request is answered with a message that says so.
"""

from pkgutil import resolve_name
from typing import Any

import streamlit as st
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp

_CONTEXT = "streamlit.runtime.scriptrunner:get_script_run_ctx"
_SERVER = "streamlit.runtime:get_instance"
_SET_OPTION = "streamlit.config:set_option"
_HOST_CHECK = "streamlit.web.server.starlette.starlette_websocket:is_host_allowed"
_LOOK_UPS = ("get_external_ip", "get_internal_ip")
_SERVER_PARTS = ("is_active_session", "close_session", "uploaded_file_mgr", "media_file_mgr")
_USED = (
    *(_CONTEXT, _SERVER, _SET_OPTION, _HOST_CHECK),
    *(f"streamlit.net_util:{name}" for name in _LOOK_UPS),
    *(f"streamlit.runtime:Runtime.{name}" for name in _SERVER_PARTS),
    "streamlit.runtime.memory_uploaded_file_manager:MemoryUploadedFileManager.remove_file",
    "streamlit.runtime.media_file_manager:MediaFileManager.clear_session_refs",
    "streamlit.runtime.media_file_manager:MediaFileManager.remove_orphaned_files",
)
MISFIT = (
    f"BMCM may not work with this version of Streamlit ({st.__version__}). "
    "To get one that it works with, install BMCM again: pip install -r requirements.txt"
)


def _exists(path: str) -> bool:
    try:
        resolve_name(path)
    except (ImportError, AttributeError):
        return False
    return True


def lacking() -> list[str]:
    return [path for path in _USED if not _exists(path)]


def _server() -> Any:
    return resolve_name(_SERVER)()


def fitting_streamlit_only(app: ASGIApp) -> ASGIApp:
    """Nothing is served without these internals, since some of them keep patients' data private."""
    if not (paths := lacking()):
        return app
    text = f"{MISFIT}\nIt lacks {', '.join(paths)}.\n"
    print(text, flush=True)
    refusal = PlainTextResponse(text, status_code=503)
    return lambda scope, receive, send: (app if scope["type"] == "lifespan" else refusal)(scope, receive, send)


def connection() -> str | None:
    """The name of the connection that this run serves. Only a browser sends its address, and so has one."""
    context = resolve_name(_CONTEXT)()
    return None if context is None or st.context.url is None else str(context.session_id)


def is_open(name: str) -> bool:
    return bool(_server().is_active_session(name))


def close(name: str) -> None:
    """Must run on the server's event loop."""
    _server().close_session(name)


def release_upload(file_id: str) -> None:
    """Streamlit would keep every upload until the visitor leaves."""
    if name := connection():
        _server().uploaded_file_mgr.remove_file(name, file_id)


def release_downloads(name: str) -> None:
    _server().media_file_mgr.clear_session_refs(name)


def keep_downloads_between_sweeps() -> None:
    """Streamlit drops a new download after any visitor's second run. In a class, that is before it is fetched."""
    _server().media_file_mgr.remove_orphaned_files = lambda: None


def remove_released_downloads() -> None:
    """A file goes at the second call after it was made."""
    files = _server().media_file_mgr
    type(files).remove_orphaned_files(files)


def allow_hosts(*names: str) -> None:
    allowed = st.get_option("server.allowedHosts")
    if new := [name for name in names if name not in allowed]:
        resolve_name(_SET_OPTION)("server.allowedHosts", [*allowed, *new])


def is_host_allowed(host: str | None) -> bool:
    return bool(resolve_name(_HOST_CHECK)(host))


def forbid_address_look_ups() -> None:
    """Before Streamlit refuses an origin, it would ask the internet whether that is this machine's own address."""
    for name in _LOOK_UPS:
        setattr(resolve_name("streamlit.net_util"), name, lambda: None)
