"""Starting the dashboard."""

import os
import re
import runpy
import signal
import socket
import sys
import tomllib
from argparse import Namespace
from pathlib import Path

from bmcm_core.errors import InputError, quoted
from bmcm_core.limits import whole_number
from dashboard.browser.assets import CONFIG_FILE
from dashboard.cli.inputs import load
from dashboard.state.tabs import tabs


def serve(flags: Namespace) -> None:
    if flags.file or flags.example or flags.scenario:
        tabs.start, _ = load(flags)
    options = ["--server.headless=true"] if flags.no_browser else []
    if flags.port is not None:
        options.append(f"--server.port={whole_number('The port', flags.port, 1, 65535)}")
    if flags.address:
        options.append(f"--server.address={flags.address}")
    if flags.allow_host:
        local = tomllib.loads(CONFIG_FILE.read_text(encoding="utf-8"))["server"]["allowedHosts"]
        options += [f"--server.allowedHosts={name}" for name in [*local, *map(_host_name, flags.allow_host)]]
    _check_free(flags.address or "127.0.0.1", flags.port or 0)
    app = Path(__file__).resolve().parents[1] / "app.py"
    # Streamlit also reads the settings of the folder that it starts in, which may be another app's.
    os.chdir(app.parent)
    # The server repeats the signal once it has stopped, which Streamlit would report as a failure. Nothing is on
    # disk to tidy, and a second Ctrl+C during Python's own orderly exit would print a traceback.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: os._exit(0))
    sys.argv = ["streamlit", "run", str(app), *options]
    runpy.run_module("streamlit", run_name="__main__")


def _host_name(text: str) -> str:
    if not re.fullmatch(r"(\*\.)?[\w.-]+|[0-9a-fA-F]*:[0-9a-fA-F]*:[0-9a-fA-F:]*", text, re.ASCII):
        raise InputError(
            f"--allow-host takes a name such as bmcm.example.org, with no port or path, not {quoted(text)}."
        )
    return text


def _check_free(address: str, port: int) -> None:
    try:
        socket.create_server((address, port), family=socket.AF_INET6 if ":" in address else socket.AF_INET).close()
    except OSError as error:
        reason = str(error.strerror).partition(" (")[0].lower()
        raise InputError(f"Cannot listen on {quoted(address)}, port {port}: {reason}.") from None
