"""The `tare` command."""

import signal
import sys
from contextlib import ExitStack

from . import _core
from ._cluster.client import Cluster


def main() -> None:
    # The command handles Ctrl-C itself, and saves before it stops.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with ExitStack() as stack:

        def connect(address: str) -> Cluster:
            try:
                from distributed import Client
            except ImportError as error:
                raise ImportError("Dask is missing: pip install 'tare-rl[dask]'") from error
            return stack.enter_context(Cluster(stack.enter_context(Client(address, timeout=10))))

        status = _core.main(["tare", *sys.argv[1:]], sys.executable, connect)
    sys.exit(status)


if __name__ == "__main__":
    main()
