"""Compiled kernels on disk: never stale, never mixed up, and never required."""

import grimp
import pytest

from heavytails_kernels.jit.processors import PORTABLE_ENVIRONMENT, runs_portable_code
from heavytails_kernels.jit.stamp import dependencies

from .processes import run

CALLER = """
from heavytails_kernels.jit.decorators import kernel
{}

@kernel
def ask():
    return {}()
"""
CALLEE = """
from heavytails_kernels.jit.decorators import kernel

@kernel
def answer():
    return {}
"""
PAIR = """
from .jit.callback import FLOAT, Callback
from .jit.decorators import kernel

OF_ONE = Callback(FLOAT, FLOAT)
as_function = OF_ONE.converter()

@kernel
def double(x):
    return 2 * x

@kernel
def square(x):
    return x * x

@kernel
def at_three(address):
    return as_function(address)(3.0)

def ask(name):
    return at_three(OF_ONE.address(globals()[name]))
"""


@pytest.mark.parametrize(
    ("statement", "call"),
    [
        ("from ..far.callee import answer", "answer"),
        ("from ..far import callee", "callee.answer"),
        ("from ..far import (\n    callee as other,\n)", "other.answer"),
        ("from heavytails_kernels.far.callee import answer", "answer"),
        ("import heavytails_kernels.far.callee as other", "other.answer"),
    ],
)
def test_a_changed_callee_is_never_run_stale(copy, statement, call):
    code = "from heavytails_kernels.near.caller import ask; print(ask(), len(ask.stats.cache_hits))"
    for folder in ("near", "far"):
        (copy / folder).mkdir()
        (copy / folder / "__init__.py").touch()
    (copy / "near/caller.py").write_text(CALLER.format(statement, call))
    (copy / "far/callee.py").write_text(CALLEE.format(1))
    assert run(code, copy.parent) == ["1", "0"]
    assert run(code, copy.parent) == ["1", "1"]
    (copy / "far/callee.py").write_text(CALLEE.format(2))
    assert run(code, copy.parent) == ["2", "0"]


def test_the_stamp_follows_every_import_that_a_parser_finds():
    graph = grimp.build_graph("heavytails_kernels", cache_dir=None)
    assert len(graph.modules) > 80
    for module in graph.modules:
        assert dependencies(module) >= graph.find_upstream_modules(module), module


def test_kernels_compiled_apart_do_not_mix_when_loaded_together(copy):
    (copy / "pair.py").write_text(PAIR)
    code = "from heavytails_kernels import pair\nfor f in {}: print(pair.ask(f))"
    apart = [run(code.format([name]), copy.parent)[0] for name in ("double", "square")]
    assert apart == ["6.0", "9.0"]
    assert run(code.format(["square", "double"]), copy.parent) == apart[::-1]


@pytest.fixture
def ask(copy):
    """Call a small kernel in a new process. Gives whether it was loaded from the cache."""
    (copy / "callee.py").write_text(CALLEE.format(42))

    def is_loaded(before="", **environment):
        code = "from heavytails_kernels.callee import answer as f\n"
        code += "print(f(), len(f.stats.cache_hits))"
        answer, hits = run(f"{before}\n{code}", copy.parent, **environment)
        assert answer == "42"
        return hits == "1"

    return is_loaded


def test_a_damaged_entry_is_compiled_again_and_mended(copy, ask):
    assert not ask()
    [entry] = copy.rglob("*.kernel")
    whole, middle = entry.read_bytes(), entry.stat().st_size // 2
    flipped = whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :]
    for damaged in (b"", whole[:middle], flipped):
        entry.write_bytes(damaged)
        assert not ask()
    assert ask()


def test_a_full_disk_stops_nothing_and_keeps_no_scraps(copy, ask):
    assert not ask("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))")
    assert not list((copy / "__pycache__").iterdir())


def test_kernels_run_with_nowhere_to_cache(copy, ask):
    blocked = copy / "__pycache__"
    blocked.touch()  # A file in the folder's place stops even root.
    assert not ask(HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    assert not list(copy.parent.rglob("*.kernel"))


@pytest.mark.skipif(not runs_portable_code(), reason="this processor lacks AVX2")
def test_a_portable_cache_serves_another_processor_from_a_read_only_folder(copy, ask):
    assert not ask(**PORTABLE_ENVIRONMENT)
    # Root can write anywhere, so this refuses the file by which Numba tries a folder.
    read_only = "import tempfile\ndef refuse(dir): raise PermissionError\n"
    read_only += "tempfile.TemporaryFile = refuse"
    assert ask(read_only)
    assert len(list(copy.rglob("*.kernel"))) == 1


def test_code_without_bounds_checks_is_not_taken_for_code_with_them(ask):
    assert not ask(NUMBA_BOUNDSCHECK="0")
    assert not ask(NUMBA_BOUNDSCHECK="1")


def test_an_upgrade_under_a_running_process_does_not_poison_the_cache(copy, ask):
    upgrade = "from heavytails_kernels import callee\n"
    upgrade += f"open(callee.__file__, 'w').write({CALLEE.format(43)!r})"
    assert not ask(upgrade)
    assert run("from heavytails_kernels.callee import *; print(answer())", copy.parent) == ["43"]
