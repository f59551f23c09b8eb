"""Reaches a Dask scheduler, or says soon why not."""

import asyncio
import logging
import warnings
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from regimevol.errors import SpecError

CONNECT_SECONDS = 5


def client_of(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise SpecError(
            "--scheduler needs Dask. Install it with `pip install '.[cluster]'` in regimevol's folder."
        ) from None
    scheme, _, place = address.rpartition("://")
    host, _, port = place.rpartition(":")
    if scheme not in ("", "tcp", "tls") or not host or not port.isdecimal() or not 0 < int(port) < 65536:
        raise SpecError(f"--scheduler {address}: this is no address. Write it as tcp://HOST:8786.")
    # Every failure gets a message of ours; Dask would add pages of tracebacks.
    for name in ("distributed", "distributed.client", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        _greet(address)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False, direct_to_workers=False)
    except Exception as error:
        cause = "" if isinstance(error, OSError) else f" ({error})"
        raise SpecError(
            f"--scheduler {address}: no Dask scheduler answered within {CONNECT_SECONDS} seconds{cause}. "
            "Check the address, and that `dask scheduler` runs there."
        ) from None


def _greet(address: str) -> None:
    """Dask's own timeout does not cover the handshake, so a port that accepts and stays silent would hang it."""
    from distributed import Security
    from distributed.comm import connect

    async def handshake() -> None:
        connecting = connect(address, timeout=CONNECT_SECONDS, **Security().get_connection_args("client"))
        await (await asyncio.wait_for(connecting, CONNECT_SECONDS)).close()

    # In a thread, since a notebook's own has an event loop already.
    with ThreadPoolExecutor(1) as thread:
        thread.submit(asyncio.run, handshake()).result()
