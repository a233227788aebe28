"""The connection to a Dask cluster, for sweeps and for single cells."""

import contextlib
import reprlib
from collections.abc import Iterator
from typing import Any

from fftsge._runtime._optional import optional_import
from fftsge.errors import InputError

DaskTarget = Any  # one of Dask's clients or clusters, or the address of a scheduler


@contextlib.contextmanager
def connected(client: DaskTarget) -> Iterator[Any]:
    """The user's client, or one of our own to an address or a cluster, which never becomes Dask's default."""
    distributed = optional_import("distributed", "The option client=", "sweeps")
    if isinstance(client, distributed.Client):
        if client.status != "running":
            raise InputError(f"Expected a running Dask client, got one that is {client.status}. Connect a new one.")
        yield client
        return
    address = getattr(client, "scheduler_address", client)
    if not isinstance(address, str) or not address.strip():
        raise InputError(
            f"Expected a Dask client, a cluster or a scheduler's address, got {reprlib.repr(client)}. "
            "For this machine alone, leave it out."
        )
    try:
        own = distributed.Client(client, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address}: {error}. Check that it runs, and give its address as "
            "tcp://host:port."
        ) from error
    with contextlib.closing(own):
        yield own
