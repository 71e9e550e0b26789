"""labhelm-folder, with the test as the instrument's software."""

import csv
import sys

import pytest
from rig import LINE, PATIENCE, until

QUICK = ("--name", "f", "--results", "out", "--poll", 0.01, "--settle", 0.05)


def next_request(rig):
    """Takes the request away, as an instrument does."""
    path = until(lambda: next(rig.folder.glob("in/*.csv"), None), "a request")
    (row,) = csv.DictReader(path.read_text().splitlines())
    path.unlink()
    return row


def values_of(run):
    return {name: [reading["value"] for reading in readings] for name, readings in run["values"].items()}


def test_a_whole_campaign_with_a_slow_writer(rig):
    client = rig.serve(LINE + "budget: 8")
    wait = rig.listen()
    adapter = rig.adapter("labhelm-folder", *QUICK, "--requests", "in", "--settle", 0.3)
    expected = []
    for turn in range(8):
        request = next_request(rig)
        expected.append({"y": [round(100 - (float(request["x"]) - 7) ** 2, 3)]})
        content = f"Report;\r\nY (mAU);Operator\r\n{expected[-1]['y'][0]};Zoë\r\n".replace(".", ",").encode(
            "cp1252"
        )
        with (rig.folder / f"out/{request['sample']}_2026-01-02.CSV").open("wb", buffering=0) as file:
            file.write(content[:28])
            # A pause within the number, longer than the settling time: the status comes once a second.
            for _ in range(3 if turn == 0 else 0):
                assert wait("status")["counts"]["done"] == 0
            file.write(content[28:])
    assert adapter.wait(PATIENCE) == 0
    assert [values_of(run) for run in client.experiments()] == expected


@pytest.mark.parametrize(
    ("content", "cause", "words"),
    [
        ("y\n12", "unknown", "cut short"),
        ("y\ntwelve\n", "unknown", "twelve"),
        ("area\n12\n", "unknown", "none of the campaign's outputs"),
        ("y,status\n,failed\n", "settings", ""),
    ],
)
def test_a_bad_file_fails_the_experiment_and_a_mended_one_is_still_used(rig, content, cause, words):
    client = rig.serve(LINE + "budget: 2")
    wait = rig.listen()
    rig.adapter("labhelm-folder", *QUICK, "--requests", "in")
    path = rig.folder / f"out/{next_request(rig)['sample']}.csv"
    path.write_text(content)
    run = wait("experiment", lambda e: e["state"] == "failed")
    assert (run["cause"], run["values"]) == (cause, {}) and words in (run["message"] or "")
    path.with_stem(path.stem + "-again").write_text("y\n12.5\n")
    wait("experiment", lambda e: e["late"])
    assert values_of(client.experiment(1)) == {"y": [12.5]}


def test_a_request_is_made_once_whoever_is_killed_and_though_the_share_goes_away(rig):
    rig.serve(LINE + "budget: 1")
    words = ("labhelm-folder", *QUICK, "--requests", "in")
    adapter = rig.adapter(*words)
    request = next_request(rig)
    until(lambda: any('"1":1' in notes.read_text() for notes in rig.folder.glob("spools/*/*/folder-*.json")))
    away = (rig.folder / "out").rename(rig.folder / "away")
    until(lambda: "cannot read the folder" in adapter.log.read_text())
    away.rename(rig.folder / "out")
    rig.kill(adapter)
    rig.kill()
    (rig.folder / f"out/{request['sample']}.csv").write_text("y,y_sd,x_actual\n3,0.5,1.25\n4,0.5,1.25\n")
    client, adapter = rig.serve(), rig.adapter(*words)
    assert adapter.wait(PATIENCE) == 0 and not list(rig.folder.glob("in/*"))
    (run,) = client.experiments()
    assert (values_of(run), run["actual"], run["late"]) == ({"y": [3, 4]}, {"x": 1.25}, False)


def test_a_request_that_is_out_is_still_collected_after_stop(rig):
    client = rig.serve(LINE + "batch: 1")
    adapter = rig.adapter("labhelm-folder", *QUICK, "--requests", "in", "--slots", 2)
    request = next_request(rig)
    client("stop")
    rig.listen()("status")
    (rig.folder / f"out/{request['sample']}.csv").write_text("y\n3\n")
    assert adapter.wait(PATIENCE) == 0 and values_of(client.experiment(1)) == {"y": [3]}


def test_a_reactor_and_a_separate_analyser_fill_the_same_experiments(rig):
    client = rig.serve(LINE + "  purity: {min: 0}\nbudget: 4")
    wait = rig.listen()
    (rig.folder / "out").mkdir()
    (rig.folder / "out/1.csv").write_text("purity\n-99\n")  # left by an earlier campaign
    analyser = rig.adapter("labhelm-folder", *QUICK)
    until(lambda: "left unread" in analyser.log.read_text())
    reactor = rig.adapter(
        "labhelm-exec", "--leave-open", "--", sys.executable, "-c", "print('{\"y\": {id}}')"
    )
    wait("experiment", lambda e: e["id"] == 4 and e["values"])
    with (rig.folder / "out/sequence.csv").open("w", buffering=1) as sequence:
        sequence.write("Experiment,Purity\nblank,0\n")
        for number in (2, 1, 4, 3):
            sequence.write(f"{number},{90 + number}\n")
            wait("experiment", lambda e, number=number: e["id"] == number and e["state"] == "done")
    assert reactor.wait(PATIENCE) == analyser.wait(PATIENCE) == 0
    assert [values_of(run) for run in client.experiments()] == [
        {"y": [n], "purity": [90 + n]} for n in (1, 2, 3, 4)
    ]
