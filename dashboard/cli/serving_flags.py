"""The flags that say where the dashboard is served. They lie apart from the server, which is slow to import."""

from argparse import ArgumentParser


def add_serving_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--port", type=int, metavar="N", help="default: 8501, or the next free one")
    parser.add_argument("--address", help="listen here instead of on this machine only; there is no login")
    parser.add_argument(
        "--allow-host",
        action="append",
        metavar="NAME",
        help="also answer to this name, such as a proxy’s; may be repeated",
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
