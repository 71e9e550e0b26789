"""The manual against the product."""

import functools
import json
import os
import re
import subprocess
import sys

import pytest
import zmq
from promises import CITED
from rig import BIN, LINE, PATIENCE, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language=r"\w+"):
    return re.findall(rf"^```({language})\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.S | re.M)


def tutorial_campaign():
    return blocks("tutorial.md", "yaml")[0][1]


def without_figures(answer):
    """What is left of an answer on any machine, whose rounding may lead to other runs."""
    return re.sub(r"(over )?\d[\d.]*|(?<=Still improving\?).*", "#", answer)


@pytest.mark.plain
def test_the_tutorial_runs_as_written(rig):
    environment = {**rig.environment, "PATH": f"{BIN}:{os.environ['PATH']}"}
    # Its own endpoints, so that it meets no other controller on this machine.
    run = f"labhelm run --control {rig.control} --status {rig.status} --web off "
    printed = ""
    for language, text in blocks("tutorial.md"):
        if language == "sh":
            script = ["bash", "-ec", text.replace("labhelm run ", run)]
            printed = subprocess.check_output(script, cwd=rig.folder, env=environment, text=True)
        elif language != "text":
            name, _, content = text.partition("\n")
            (rig.folder / name.removeprefix("# ")).write_text(content)
        elif text.startswith("Recommended"):
            assert without_figures(printed) == without_figures(text)
            assert re.match(
                r"Recommended settings:\n +temperature +8[678](\.5)? °C\n +solvent +ethanol", printed
            )
        else:
            assert printed == text
    rows = (rig.folder / "all.csv").read_text().splitlines()[1:]
    assert len(rows) == 20 and rows[2].startswith("3,49,ethanol,12.4,<0.2,done")
    assert all((rig.folder / name).exists() for name in ("coupling.html", "coupling-copy/journal.db"))


def test_the_readme_quotes_the_demo():
    shown = (text for _, text in blocks("../README.md", "yaml"))
    for text, name in zip(shown, ("rig.yaml", "campaign.yaml"), strict=True):
        assert set(text.splitlines()) <= set((ROOT / "configs/flow-rig" / name).read_text().splitlines())


def test_the_example_files_are_valid(rig):
    rig.labhelm("keygen", "controller", "reactor", "chemist")
    for text in (blocks("campaign-file.md", "yaml")[0][1], LINE + blocks("operating.md", "yaml")[0][1]):
        rig.file.write_text(text)
        assert "Campaign" in rig.labhelm("check", rig.file).stdout


def test_the_json_exchange_happens_as_written(rig):
    rig.serve(tutorial_campaign())("enqueue", parameters={"temperature": 80, "solvent": "water"})
    socket = rig.socket(zmq.REQ)
    socket.rcvtimeo = 1000 * PATIENCE
    socket.connect(rig.control)
    lines = blocks("writing-an-adapter.md", "text")[0][1].splitlines()
    for sent, expected in zip(lines[::2], lines[1::2], strict=True):
        socket.send_string(sent[2:])
        assert json.loads(expected[2:]).items() <= json.loads(socket.recv()).items()


def test_the_example_adapters_work(rig):
    client = rig.serve(tutorial_campaign().replace("budget: 20", "budget: 5"))
    environment = {"PYTHONPATH": str(ROOT / "adapters/python"), "LABHELM_CONTROL": rig.control}
    adapter, operator = (text for _, text in blocks("writing-an-adapter.md", "python"))
    for script in (adapter, "import labhelm\n" + operator.replace("tcp://127.0.0.1:5750", rig.control)):
        assert rig.start(sys.executable, "-B", "-c", script, env=environment).wait(PATIENCE) == 0
    assert client("status")["counts"]["done"] >= 4
    source = blocks("writing-an-adapter.md", "c")[0][1]
    subprocess.run(
        ["cc", "-Wall", "-Werror", "-fsyntax-only", f"-I{ROOT}", "-xc", "-"],
        input=source,
        text=True,
        check=True,
    )


@functools.cache
def help_of(program, *words):
    return subprocess.check_output([BIN / program, *words, "--help"], text=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_options_and_links_exist(page):
    text = page.read_text()
    for program, command, rest in re.findall(
        r"(?:`|^    )(labhelm(?:-(?:sim|exec|folder|rig|serial|modbus|slurm))?) (\w*)([^`\n]*)", text, re.M
    ):
        usage = help_of(program, *([command] if program == "labhelm" and command else []))
        for option in re.findall(r"--[a-z-]+", re.sub(r"'.*'| -- .*", "", rest)):
            assert option in usage, (program, command, option)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ], (path, anchor)


def test_the_architecture_names_files_that_exist():
    names = re.findall(r"`([\w/]+\.(?:c|h|map|html))`", (ROOT / "docs/architecture.md").read_text())
    files = [
        f"/{path}"
        for top in ("core", "common", "controller", "adapters", "tests/unit")
        for path in (ROOT / top).rglob("*.*")
    ]
    assert (
        len(names) > 20 and [name for name in names if not any(f.endswith(f"/{name}") for f in files)] == []
    )


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name}" not in readme] == []


def test_each_promise_names_tests_that_exist():
    sources = "".join(
        f" {path.name} {path.read_text()}"
        for path in (ROOT / "tests").glob("*/*")
        if path.suffix in (".c", ".py")
    )
    assert len(CITED) > 20 and CITED - set(re.findall(r"\w+", sources)) == set()
