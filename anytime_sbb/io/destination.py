"""Checks a path for output before the work that it is to hold."""

import os
from collections.abc import Collection, Iterable
from pathlib import Path

from anytime_sbb.model.errors import ModelError

FilePath = str | os.PathLike[str]


def check_destination(
    path: FilePath, extensions: Collection[str], inputs: Iterable[FilePath] = ()
) -> None:
    """Raise ModelError or OSError unless `path` can be written, and is none of the `inputs`."""
    if Path(path).suffix.lower() not in extensions:
        raise ModelError(f"{path}: unknown extension; expected one of {', '.join(extensions)}")
    exists = os.path.exists(path)
    if exists and any(os.path.exists(other) and os.path.samefile(path, other) for other in inputs):
        raise ModelError(f"{path}: this is an input file, and will not be overwritten")
    if exists and not os.path.isfile(path):
        raise ModelError(f"{path}: not a regular file")
    # Only trying tells: permissions, read-only mounts and Excel's locks all have a say.
    with open(path, "ab"):
        pass
    if not exists:
        os.remove(os.path.realpath(path))
