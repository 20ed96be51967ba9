"""The checkpoint file: a NumPy archive of arrays and one JSON document. It holds no pickle."""

import json
import os
import zipfile
from typing import Any

import numpy as np

from anytime_sbb.io.stored.atomic import write_atomically
from anytime_sbb.model.errors import ModelError
from anytime_sbb.search.state import Bulk, OpenNodes, State, map_values, pack_nodes, unpack_nodes

FORMAT = "anytime-sbb checkpoint"
VERSION = 4

# Later versions added keys, and a missing key reads as None. `Solver.load` knows the rest.
_READABLE = (1, 2, 3, 4)


def write_checkpoint(path: str | os.PathLike[str], state: State) -> None:
    arrays: dict[str, Any] = {}

    def encode(value: Any) -> Any:
        if isinstance(value, Bulk):
            return map_values(value.make(), encode)
        if isinstance(value, OpenNodes):
            return {"$nodes": map_values(pack_nodes(value), encode)}
        if isinstance(value, np.ndarray):
            arrays[name := f"array{len(arrays)}"] = value
            return {"$array": name}
        return value.item() if isinstance(value, np.generic) else value

    document = {"format": FORMAT, "version": VERSION, "state": map_values(state, encode)}
    arrays["document"] = np.frombuffer(json.dumps(document).encode(), np.uint8)
    write_atomically(path, lambda file: np.savez(file, **arrays))


def read_checkpoint(path: str | os.PathLike[str]) -> tuple[int, State]:
    """The version and the state."""
    with open(path, "rb") as file:
        try:
            arrays = _read_arrays(file)
            text = arrays["document"].tobytes()
            header = json.loads(text)
            if header["format"] != FORMAT:
                raise ValueError("it is another kind of archive")
            if header["version"] in _READABLE:
                document = json.loads(text, object_hook=lambda item: _decode(item, arrays))
                return header["version"], document["state"]
        except Exception as error:  # What zipfile and NumPy raise for a damaged file is open-ended.
            raise ModelError(f"{path}: not a checkpoint, or a damaged one ({error!r})") from error
    raise ModelError(
        f"{path}: the checkpoint has format version {header['version']}, and this release reads "
        f"versions up to {_READABLE[-1]}; upgrade anytime-sbb"
    )


def _read_arrays(file: Any) -> dict[str, Any]:
    with zipfile.ZipFile(file) as archive:
        if any(member.compress_type != zipfile.ZIP_STORED for member in archive.infolist()):
            raise ValueError("it is compressed")
        if (damaged := archive.testzip()) is not None:
            raise ValueError(f"the checksum of {damaged} is wrong")
    file.seek(0)
    with np.load(file, allow_pickle=False) as archive:
        return dict(archive)


def _decode(item: dict[str, Any], arrays: dict[str, Any]) -> Any:
    if "$array" in item:
        return arrays[item["$array"]]
    return unpack_nodes(item["$nodes"]) if "$nodes" in item else item
