"""What compiled code needs of a processor, by LLVM's names for instruction sets."""

from typing import Any

_V2 = frozenset(["cx16", "sahf", "popcnt", "sse3", "ssse3", "sse4.1", "sse4.2"])
_V3 = _V2 | {"avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"}
_V4 = _V3 | {"avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl"}

WIDE_VECTORS = "x86-64-v4"
PORTABLE = {WIDE_VECTORS: _V4, "x86-64-v3": _V3, "x86-64-v2": _V2, "generic": frozenset[str]()}
"""The targets that stand for a family of processors and not for one model, the fastest first."""


def abilities(context: Any) -> frozenset[str]:
    """What numba's compiler may use. The name of a model stands for all that it implies."""
    from numba import config

    _, name, features = context.codegen().magic_tuple()
    stated = {feature[1:] for feature in features.split(",") if feature.startswith("+")}
    libraries = {"svml"} if config.USING_SVML else set()
    return PORTABLE.get(name, frozenset([name])) | stated | libraries


def portable_targets() -> list[str]:
    """Those that this machine can run."""
    from llvmlite import binding

    try:
        present = {name for name, is_on in binding.get_host_cpu_features().items() if is_on}
    except RuntimeError:
        present = set()
    return [name for name, needs in PORTABLE.items() if needs <= present]
