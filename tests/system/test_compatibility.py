"""Today's build against what the releases showed their users. record_release.py made the fixtures."""

import json
import os
import re
import shutil
import subprocess

import pytest
from rig import BIN, PATIENCE, ROOT
from surface import ENCODINGS, LIBRARY, Exchange, abi, extracted, flags, losses, models, output

RELEASE = ROOT / "tests/fixtures/release-0.1"
SECOND_RELEASE = ROOT / "tests/fixtures/release-0.2"
THIRD_RELEASE = ROOT / "tests/fixtures/release-0.3"
WHOLE_RELEASES = [RELEASE, THIRD_RELEASE]  # of the second, only the library is recorded
PROGRAMS = BIN.parent / "testbin"
KEPT = "every call kept its meaning\n"
PRINTED = {
    "released_calls": KEPT,
    "released_example": "x = 0.6, y = 0.8\n",
    "released_handles": KEPT,
    "released_stated": KEPT,
}
BUILDS = [(program, build) for program in PRINTED for build in ("relinked", "recompiled")]
BUILDS += [("released_calls", "unversioned"), ("released_example", "unversioned")]
VERSIONS = r" version='[^']+' is-default-version='yes'|@@[\w.]+"


def each(name, paths):
    """Makes a case of each of these fixtures."""
    return pytest.mark.parametrize(name, paths, ids=lambda path: str(path.relative_to(RELEASE.parent)))


@pytest.mark.parametrize(("program", "build"), BUILDS)
def test_a_released_program_runs_on_todays_library(program, build):
    environment = {**os.environ, "LD_LIBRARY_PATH": str(LIBRARY.parent), "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [PROGRAMS / f"{program}_{build}"], env=environment, capture_output=True, text=True, timeout=PATIENCE
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, PRINTED[program], "")


@pytest.mark.parametrize(("build", "version"), [("unversioned", ""), ("relinked", "@LABHELM_0.1")])
def test_every_released_function_is_called_at_its_version(build, version):
    released = re.findall(r"<elf-symbol name='(\w+)'", (RELEASE / "abi.xml").read_text())
    called = output("nm", "--dynamic", "--undefined-only", PROGRAMS / f"released_calls_{build}")
    assert released and sorted(re.findall(r"\blh_\S+", called)) == sorted(name + version for name in released)


@pytest.mark.parametrize(
    ("release", "callers"),
    [(SECOND_RELEASE, ["calls", "handles"]), (THIRD_RELEASE, ["calls", "handles", "stated"])],
)
def test_every_function_of_a_later_release_is_called_at_its_version(release, callers):
    released = re.findall(r"<elf-symbol name='(\w+)' version='([^']+)'", (release / "abi.xml").read_text())
    programs = (PROGRAMS / f"released_{name}_relinked" for name in callers)
    called = output("nm", "--dynamic", "--undefined-only", *programs)
    assert released and set(re.findall(r"\b(lh_\w+)@(\S+)", called)) == set(released)


@pytest.fixture(scope="module")
def abidiff(tmp_path_factory):
    """Compares an earlier ABI with today's, additions aside."""
    folder = tmp_path_factory.mktemp("abi")
    # abidiff lets a symbol gain a default version, but then passes it without comparing its types.
    (folder / "today.xml").write_text(re.sub(VERSIONS, "", abi(ROOT / "core/include")))

    def compare(earlier):
        (folder / "earlier.xml").write_text(re.sub(VERSIONS, "", earlier))
        words = ["abidiff", "--no-default-suppression", "--no-added-syms", "earlier.xml", "today.xml"]
        return subprocess.run(words, cwd=folder, capture_output=True, text=True, timeout=PATIENCE)

    return compare


@pytest.mark.plain
@each("release", [RELEASE, SECOND_RELEASE, THIRD_RELEASE])
def test_the_abi_has_only_grown(abidiff, release):
    done = abidiff((release / "abi.xml").read_text())
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.plain
@pytest.mark.parametrize(
    ("pattern", "replacement", "named"),
    [
        ("lh_data_best", "lh_data_worst", "lh_data_worst"),
        ("'LH_SPENT' value='3'", "'LH_SPENT' value='4'", "LH_SPENT"),
        (r"<data-member[^>]*>\s*<var-decl name='threads'[^>]*>\s*</data-member>", "", "threads"),
        (
            r"offset-in-bits='\d+'(>\s*<var-decl name='formula_constant')",
            r"offset-in-bits='8'\1",
            "formula_constant",
        ),
    ],
    ids=["function removed", "enumerator renumbered", "field appended", "field moved"],
)
def test_a_break_of_the_abi_would_be_seen(abidiff, pattern, replacement, named):
    done = abidiff(re.sub(pattern, replacement, (RELEASE / "abi.xml").read_text()))
    assert done.returncode & 4 and named in done.stdout, done.stdout + done.stderr


@pytest.mark.plain
@pytest.mark.parametrize(("release", "name"), [(SECOND_RELEASE, "LH_HIGH"), (THIRD_RELEASE, "LH_SCOUTS")])
def test_a_break_of_a_later_release_would_be_seen(abidiff, release, name):
    done = abidiff(re.sub(rf"'{name}' value='\d'", f"'{name}' value='9'", (release / "abi.xml").read_text()))
    assert done.returncode & 4 and name in done.stdout, done.stdout + done.stderr


@each("release", WHOLE_RELEASES)
def test_released_campaign_files_are_valid(rig, release):
    files = sorted([*release.glob("configs/*.yaml"), *release.glob("configs/*/campaign.yaml")])
    assert files
    for file in files:
        assert "Campaign" in rig.labhelm("check", file).stdout


@pytest.mark.parametrize("driver", ["serial", "modbus"])
@each("release", WHOLE_RELEASES)
def test_released_recipes_load(release, driver):
    recipe = release / f"configs/recipes/{driver}.yaml"
    assert "The safe sequence" in output(BIN / f"labhelm-{driver}", "--dry-run", recipe)


@each("recipe", [THIRD_RELEASE / "configs/flow-rig/rig.yaml", *sorted(THIRD_RELEASE.glob("manual/*"))])
def test_released_recipes_of_several_devices_load(recipe):
    assert "The safe sequence" in output(BIN / "labhelm-rig", "--dry-run", recipe)


def test_released_models_and_extraction_rules_give_what_they_did():
    found = {"models": models(), "extracted": extracted(THIRD_RELEASE / "configs")}
    recorded = {name: json.loads((THIRD_RELEASE / f"{name}.json").read_text()) for name in found}
    assert all(recorded.values()) and losses(recorded, found) == []


@each("stored", sorted(THIRD_RELEASE.glob("stored/*")))
def test_a_campaign_that_a_release_stored_opens_whole(rig, stored):
    shutil.copytree(stored, rig.state)
    recorded = json.loads((stored / "experiments.json").read_text())
    found = rig.serve((stored / "campaign.yaml").read_text()).experiments()
    for old, new in zip(recorded, found, strict=True):
        assert {field: new.get(field) for field in old} == old


@pytest.mark.plain
@each("release", WHOLE_RELEASES)
def test_released_commands_keep_their_flags(release):
    recorded = json.loads((release / "flags.json").read_text())
    assert losses(recorded, {command: flags(command) for command in recorded}) == []


@pytest.mark.plain
@pytest.mark.parametrize("encoding", ENCODINGS)
@each("release", WHOLE_RELEASES)
def test_replies_hold_all_that_the_released_ones_did(rig, release, encoding):
    exchange = Exchange(rig, encoding)
    for number, line in enumerate((release / f"exchange-{encoding}.jsonl").read_text().splitlines(), 1):
        step = json.loads(line)
        lost = losses(step["reply"], exchange.perform(step), step.get("by_type", ()))
        assert not lost, f"line {number}, {step['with']}: {lost}"


@pytest.mark.parametrize(
    ("recorded", "found", "lost"),
    [
        ({"state": "done"}, {"state": "done", "more": 1}, False),
        ({"state": "done"}, {"state": "closed"}, True),
        ({"cause": None}, {}, True),
        ({"late": True}, {"late": 1}, True),
        ({"id": 1}, {"id": 1.0}, True),
        ({"cancel": [1]}, {"cancel": [1, 2]}, True),
        ({"message": "so"}, {"message": "thus"}, False),
        ({"checks": [{"sd": 1}]}, {"checks": [{"sd": 2.5}, {"sd": 3}]}, False),
        ({"checks": [{"sd": 1}]}, {"checks": [{"sd": "1"}]}, True),
        ({"checks": [{"sd": 1}]}, {"checks": []}, True),
        ({"origin": "planned", "parameters": {"x": 1}}, {"origin": "planned", "parameters": {"x": 2}}, False),
        ({"origin": "told", "parameters": {"x": 1}}, {"origin": "told", "parameters": {"x": 2}}, True),
    ],
)
def test_what_counts_as_a_loss(recorded, found, lost):
    assert bool(losses(recorded, found)) == lost
