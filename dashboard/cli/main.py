"""The entry point. Bad input exits with 2 and one message, after any notes on reading the file."""

import errno
import io
import os
import sys
from argparse import Namespace


def main(arguments: list[str] | None = None) -> int:
    try:
        return _status(arguments)
    except KeyboardInterrupt:
        return 130


def _status(arguments: list[str] | None) -> int:
    # These take seconds to import, and a Ctrl+C meanwhile must show no traceback.
    from bmcm_core.errors import InputError
    from dashboard.cli.arguments import parse
    from dashboard.cli.commands import run
    from dashboard.cli.inputs import say

    # A redirected stream on Windows has a code page without χ².
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    flags = Namespace(reading_notes=[])
    try:
        flags = parse(sys.argv[1:] if arguments is None else arguments)
        if flags.command:
            run(flags)
            sys.stdout.flush()
        else:
            # Importing Streamlit takes a second that the other commands can do without.
            from dashboard.cli.serve import serve

            serve(flags)
    except InputError as error:
        for text in [*flags.reading_notes, *getattr(error, "__notes__", []), str(error)]:
            say(text)
        return 2
    except OSError as error:
        # The reader of a pipe has left, as ``head`` does. Windows calls that an invalid argument.
        if not (isinstance(error, BrokenPipeError) or (os.name == "nt" and error.errno == errno.EINVAL)):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
