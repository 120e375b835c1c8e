"""Portable machine code, which runs on other processors than the one that compiled it."""

import platform
from collections.abc import Iterator

import llvmlite.binding as llvm

# On x86-64, the level that has AVX2 and FMA: nearly every server since 2015.
_X86_FEATURES = ("avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe")
_NAME, _FEATURES = (
    ("x86-64-v3", ",".join(f"+{feature}" for feature in _X86_FEATURES))
    if platform.machine().lower() in ("x86_64", "amd64")
    else ("generic", "")
)

# A process that starts with these variables compiles portable code.
PORTABLE_ENVIRONMENT = {"NUMBA_CPU_NAME": _NAME, "NUMBA_CPU_FEATURES": _FEATURES}


def runs_portable_code() -> bool:
    host = llvm.get_host_cpu_features() if _FEATURES else None
    return host is None or all(host.get(feature) for feature in _X86_FEATURES)


def serving_targets(own: tuple[str, str, str]) -> Iterator[tuple[str, str, str]]:
    """Each (system, processor, features) whose code this process can use, the best first."""
    yield own
    system, name, features = own
    is_held_back = name == "generic" or "-avx2" in features.split(",")  # By Numba's settings.
    if not is_held_back and runs_portable_code():
        yield system, _NAME, _FEATURES
