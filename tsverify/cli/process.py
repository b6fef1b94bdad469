"""The process around a command: signals, logging, and an exit status for each kind of error."""

import atexit
import gc
import logging
import signal
import sys

from tsverify.cli.commands import app, tell
from tsverify.errors import ClusterError, InputError

_BAD_INPUT, _CANNOT_WRITE, _CLUSTER_LOST, _INTERRUPTED = 2, 3, 4, 130


def _log_to_stderr() -> None:
    """Ours says what was read and what to expect. Dask's would bury our one line on its failure."""
    logging.getLogger("tsverify").addHandler(logging.StreamHandler())
    logging.getLogger("tsverify").setLevel(logging.INFO)
    for name in "distributed.client", "distributed.batched", "distributed.core":
        logging.getLogger(name).disabled = True


def main() -> None:
    gc.set_threshold(100_000)  # imports make millions of objects, and few of them are garbage
    atexit.register(gc.freeze)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a polite kill saves, as Ctrl-C does
    for stream in sys.stdout, sys.stderr:
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    _log_to_stderr()
    try:
        app()
    except InputError as error:
        tell(f"Error: {error}")
        sys.exit(_BAD_INPUT)
    except ClusterError as error:
        tell(f"Error: {error} What was saved is intact; the same command resumes.")
        sys.exit(_CLUSTER_LOST)
    except OSError as error:
        tell(f"Error: {error}. What was saved is intact; the same command resumes.")
        sys.exit(_CANNOT_WRITE)
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            tell("Interrupted. The same command resumes a run.")
        raise
