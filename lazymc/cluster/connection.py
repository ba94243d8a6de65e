"""A client of a Dask scheduler. Dask is optional, so it is imported only here."""

from __future__ import annotations

import logging
from importlib import import_module
from typing import Any

from lazymc.errors import InputError

_CONNECT_SECONDS = 10


def connect(address: str) -> Any:
    try:
        distributed = import_module("distributed")
    except ImportError:
        remedy = "install it with: pip install 'lazymc[cluster]'"
        raise InputError("--cluster needs Dask", remedy=remedy) from None
    # A lost scheduler is reported with the work that it cost, and not as Dask's tracebacks.
    for name in ("distributed.client", "distributed.utils"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        remedy = "give the address that 'dask scheduler' prints, such as tcp://127.0.0.1:8786"
        raise InputError(f"no Dask scheduler at '{address}': {error}", remedy=remedy) from None
