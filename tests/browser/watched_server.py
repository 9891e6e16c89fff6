"""``bmcm`` or ``streamlit``, with quick sweeps and stubs for the look-ups, and with a folder to watch it through.

The folder's ``tables`` has a file for each table in memory, and ``look-ups`` appears if a stub is called. The server's
clock is ahead by the hours in ``hours``.
"""

import itertools
import sys
import time
import types
import weakref
from pathlib import Path

from streamlit import net_util
from streamlit.web import cli

from bmcm_core.data.dataset import Dataset
from dashboard import server
from dashboard.cli.main import main
from dashboard.state import tabs

folder, program, *arguments = sys.argv[1:]
folder, numbers, from_file = Path(folder), itertools.count(), Dataset.from_file


def watched(name, *more):
    dataset = from_file(name, *more)
    (mark := folder / "tables" / f"{name} {next(numbers)}").touch()
    weakref.finalize(dataset.frame, mark.unlink)
    return dataset


def clock():
    return time.time() + 3600 * sum(float(path.name) for path in (folder / "hours").iterdir())


for name in ("tables", "hours"):
    (folder / name).mkdir()
Dataset.from_file = watched
net_util.get_external_ip = net_util.get_internal_ip = (folder / "look-ups").touch
server.SECONDS_BETWEEN_SWEEPS = 0.2
tabs.time = types.SimpleNamespace(time=clock)
main(arguments) if program == "bmcm" else cli.main(arguments)
