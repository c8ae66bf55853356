"""Run the fast tests on every mutant, and list what survives them."""

from concurrent.futures import ProcessPoolExecutor
import gc
from importlib import import_module
from importlib.machinery import SourceFileLoader
from multiprocessing import get_context
import os
from pathlib import Path
import signal
import sys
from types import ModuleType

import pytest

from .mutants import mutants_of

PACKAGE = "custom_components.marstek_balance"
ROOT = Path(*PACKAGE.split("."), "lib").resolve()
TESTS = Path("tests/lib")
# The folders of tests for each layer.
LAYERS = {
    "control": ("control", "health"),
    "health": ("control", "health"),
    "venus/custody": ("venus/custody",),
}
PYTEST = "-xq --noconftest --assert=plain -c /dev/null --rootdir . -p no:cacheprovider"
# A mutant that makes the tests hang counts as killed.
LIMIT_S = 30
# These take longer than all others together, so they get only what is still alive.
SLOW = Path("tests/lib/health/test_cycles.py")
# It plants faults of its own in the source, and would take up most of the limit.
SEARCH = Path("tests/lib/venus/custody/test_search.py")


def tests_of(*layers):
    folders = sorted({folder for layer in layers for folder in LAYERS[layer]})
    found = (path for each in folders for path in (TESTS / each).glob("test_*.py"))
    return [path for path in found if path != SEARCH]


def passes(files, mutant=None):
    """Run tests in a child process, which imports the integration anew."""
    if child := os.fork():
        return os.waitpid(child, 0)[1] == 0
    try:
        signal.alarm(LIMIT_S)
        sys.modules[PACKAGE] = package = ModuleType(PACKAGE)
        package.__path__ = [str(ROOT.parent)]
        if mutant:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            load = SourceFileLoader.get_code
            SourceFileLoader.get_code = lambda loader, name: (
                mutant.code() if loader.path == str(mutant.path) else load(loader, name)
            )
        os._exit(pytest.main([*PYTEST.split(), *map(str, files)]))
    finally:
        os._exit(1)


def survives(mutant):
    """Try the tests that import the module first: most mutants die there."""
    module = ".".join(mutant.path.relative_to(ROOT).with_suffix("").parts)
    tests = tests_of(*(layer for layer in LAYERS if mutant.name.startswith(layer)))
    near = [path for path in tests if f"{module} import" in path.read_text()]
    rest = sorted((path for path in tests if path not in near), key=SLOW.__eq__)
    return all(passes(files, mutant) for files in (near, rest) if files)


def explained():
    lines = Path(__file__).with_name("survivors.txt").read_text().splitlines()
    return {line for line in lines if line and not line.startswith("#")}


def main(wanted):
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    # Each child would otherwise import these anew, and search them for garbage.
    for library in ("modbus_connection.pymodbus", "serialx", "tests.support.rig"):
        import_module(library)
    gc.freeze()
    if not passes(tests_of(*LAYERS)):
        return "The tests fail without a mutant."
    paths = sorted(path for layer in LAYERS for path in (ROOT / layer).rglob("*.py"))
    mutants = [
        mutant
        for path in paths
        for mutant in mutants_of(path, ROOT)
        if mutant.name.startswith(wanted or "")
    ]
    if not mutants:
        return "No module starts like that. Try control/taper."
    with ProcessPoolExecutor(mp_context=get_context("fork")) as pool:
        verdicts = zip(mutants, pool.map(survives, mutants), strict=True)
        survivors = {mutant.name: mutant for mutant, alive in verdicts if alive}
    known = {name for name in explained() if name.startswith(wanted or "")}
    for name, mutant in survivors.items():
        if name not in known:
            print(f"Survives, line {mutant.line}: {name}")
    for name in sorted(known - survivors.keys()):
        print(f"Explained, but does not survive: {name}")
    killed = len(mutants) - len(survivors)
    print(f"{killed} of {len(mutants)} killed, {len(known)} explained")
    return int(known != survivors.keys())


sys.exit(main(tuple(sys.argv[1:])))
