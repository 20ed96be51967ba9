"""Reading a problem from a model file, in the format that its extension names."""

import os
import warnings
from pathlib import Path

from anytime_sbb.io.models.lp_format import parse_lp
from anytime_sbb.io.models.mps_format import parse_mps
from anytime_sbb.io.syntax import ParseError, faults_of
from anytime_sbb.io.text import read_text
from anytime_sbb.model.errors import ModelError
from anytime_sbb.model.statement.problem import Problem

_PARSERS = {".lp": parse_lp, ".mps": parse_mps, ".qps": parse_mps}


def _ending(path: str | os.PathLike[str]) -> str:
    return "." + Path(path).name.lower().removesuffix(".gz").rpartition(".")[2]


def is_model_file(path: str | os.PathLike[str]) -> bool:
    return _ending(path) in _PARSERS


def read(path: str | os.PathLike[str]) -> Problem:
    """Read a linear or quadratic model from an .lp or .mps file, plain or gzipped.

    The objective is a `Quadratic`; its concavity is tested by `solve`, not here.

    Raises ModelError, naming the file, the line and the cause, for anything malformed, ambiguous
    or unsupported, and OSError if the file cannot be opened. Warns where a file may mean
    something else than what was read.
    """
    text = read_text(path)
    parse = _PARSERS.get(_ending(path))
    if parse is None:
        raise ModelError(f"{path}: unknown extension; expected .lp or .mps, optionally with .gz")
    if not text or text.isspace():
        raise ModelError(f"{path}: the file is empty")
    with faults_of(path):
        try:
            draft = parse(text)
            problem = draft.to_problem()
        except ModelError as error:
            raise ParseError(str(error)) from None
    for cause, line in draft.doubts():
        warnings.warn(f"{path}, line {line}: {cause}", UserWarning, stacklevel=2)
    return problem
