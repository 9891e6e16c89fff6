"""Starting the dashboard."""

import os
import socket
from argparse import Namespace
from pathlib import Path

from streamlit.web import cli

from bmcm_core.errors import InputError, quoted
from bmcm_core.limits import whole_number
from dashboard.browser.assets import CONFIG_FILE
from dashboard.cli.inputs import load
from dashboard.state import launch


def serve(flags: Namespace) -> None:
    if flags.file or flags.example or flags.scenario:
        launch.desk, _ = load(flags)
    options = ["--server.headless=true"] * flags.no_browser
    if flags.port is not None:
        options.append(f"--server.port={whole_number('The port', flags.port, 1, 65535)}")
    if flags.address:
        options.append(f"--server.address={flags.address}")
    _check_free(flags.address or "127.0.0.1", flags.port or 0)
    app = Path(__file__).resolve().parents[1] / "app.py"
    # Streamlit reads the settings of the folder that it starts in.
    os.chdir(CONFIG_FILE.parent.parent)
    cli.main(["run", str(app), *options], prog_name="streamlit")


def _check_free(address: str, port: int) -> None:
    try:
        socket.create_server((address, port), family=socket.AF_INET6 if ":" in address else socket.AF_INET).close()
    except OSError as error:
        reason = str(error.strerror).partition(" (")[0].lower()
        raise InputError(f"Cannot listen on {quoted(address)}, port {port}: {reason}.") from None
