"""The shape of the source: calls in controller/campaign go one way, and so do includes in the core."""

import graphlib
import re
import subprocess

import pytest
from rig import BIN, ROOT

pytestmark = pytest.mark.plain
OBJECTS = BIN.parent / "controller" / "CMakeFiles" / "lh_controller.dir" / "campaign"
SOURCES = ROOT / "controller" / "campaign"
# From the lowest up. The last is the files at the top.
FOLDERS = ["ledger", "jobs", "views", "state", "takes", "handlers", "imports", ""]
CORE_FOLDERS = ["numeric", "space", "data", "model"]


def symbols(name, which):
    command = ["nm", "--extern-only", "--format=posix", which, OBJECTS / f"{name}.c.o"]
    listing = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return {line.split()[0] for line in listing.splitlines() if line.startswith("lh_")}


@pytest.fixture(scope="module")
def owners():
    """The file that defines each symbol."""
    names = [str(source.relative_to(SOURCES).with_suffix("")) for source in SOURCES.rglob("*.c")]
    return {symbol: name for name in names for symbol in symbols(name, "--defined-only")}


@pytest.fixture(scope="module")
def uses(owners):
    """The files whose symbols each file uses."""
    return {
        name: {owners[symbol] for symbol in symbols(name, "--undefined-only") if symbol in owners}
        for name in set(owners.values())
    }


def test_no_files_call_each_other_in_a_circle(uses):
    order = list(graphlib.TopologicalSorter(uses).static_order())  # a CycleError names the files
    chain = [
        "ledger/ledger",
        "ledger/apply",
        "state/records",
        "state/replies",
        "takes/takes",
        "operations",
        "dispatch",
    ]
    assert [name for name in order if name in chain] == chain


def test_a_folder_calls_only_those_below_it(uses):
    level = {name: FOLDERS.index(name.rpartition("/")[0]) for name in uses}
    assert set(level.values()) == set(range(len(FOLDERS)))
    assert [(name, used) for name in uses for used in uses[name] if level[used] > level[name]] == []


def test_dispatch_calls_operations_and_they_call_records_and_replies(owners, uses):
    handlers = {name for symbol, name in owners.items() if symbol.startswith("lh_op_")}
    assert uses["operations"] == handlers and "operations" in uses["dispatch"]
    top = {"campaign", "dispatch", "operations"}
    for name in uses.keys() - top:
        above = top if name in handlers else top | handlers
        assert not uses[name] & above, name


def test_only_the_maker_of_records_changes_the_ledger(uses):
    assert [name for name in uses if "ledger/apply" in uses[name]] == ["state/records"]


@pytest.mark.parametrize("folder", CORE_FOLDERS)
def test_the_lower_folders_of_the_core_include_only_those_below(folder):
    text = "".join(source.read_text() for source in (ROOT / "core" / folder).glob("*.[ch]"))
    included = set(re.findall(r'#include "core/([\w.]+)', text)) - {"tuning.h"}
    assert folder in included and included <= set(CORE_FOLDERS[: CORE_FOLDERS.index(folder) + 1])


def test_each_tuned_number_is_on_one_line_for_the_tuner_to_rewrite():
    values = re.findall(r"^#define LH_\w+ +(\S+)", (ROOT / "core/tuning.h").read_text(), re.MULTILINE)
    assert len(values) > 100 and all(float(value) > 0 for value in values)
