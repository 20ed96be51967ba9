"""The flags that control a search, which several commands share."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from anytime_sbb.cli.arguments import SEARCH_FLAGS
from anytime_sbb.io.stored.parameter_file import read_parameters
from anytime_sbb.model.errors import ModelError

_CONNECTION_SECONDS = 10


@contextmanager
def scale_options(options: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """The keywords `workers` and `executor`, with the cluster connected meanwhile."""
    if options.scheduler is None:
        yield {"workers": options.workers}
        return
    try:
        from distributed import Client
    except ImportError:
        raise ModelError("--scheduler needs Dask: install anytime-sbb[dask]") from None
    try:
        client = Client(options.scheduler, timeout=_CONNECTION_SECONDS)
    except (OSError, ValueError) as error:
        raise ModelError(f"no Dask scheduler answers at {options.scheduler}: {error}") from None
    with client:
        yield {"workers": options.workers, "executor": client.get_executor()}


def search_options(options: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `Solver`."""
    names = ["method", *(flag[2:].replace("-", "_") for flag, *_ in SEARCH_FLAGS)]
    given = {name: getattr(options, name) for name in names if getattr(options, name) is not None}
    given |= {"disp": not options.quiet} | ({} if options.checks else {"check_concavity": False})
    tuned = {} if options.params is None else read_parameters(options.params)
    if given.get("method", tuned.get("method")) != tuned.get("method") and tuned:
        raise ModelError(f"{options.params} is for {tuned['method']}: leave out --method")
    return tuned | dict(options.option) | given
