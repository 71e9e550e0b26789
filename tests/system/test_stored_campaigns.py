"""A state folder alone gives the answers of the live campaign."""

import itertools
import json
import shutil
import sqlite3
from contextlib import closing

import pytest
from rig import ROOT

HEATS = [20, 27, 35, 41, 48, 73, 80, 88, 95]  # the best of all settings, 60, is far from any
POOL = "t,salt\n" + "".join(f"{t},{salt}\n" for t in HEATS for salt in ("KBr", "NaCl"))
SCREEN = "name: s\nparameters: {t: {}, salt: {}}\noutputs: {y: {goal: maximize}}\ncandidates: pool.csv\n"
OLD = ROOT / "tests/fixtures/pool-v3"  # SCREEN with six results, as journal version 3 stored it


def peak(t):
    return 90 - (t - 60) ** 2 / 40


def tell(client, heats=(20, 35, 41, 80, 88, 95), **settings):
    for t in heats:
        client("tell", parameters={"t": t, **settings}, values={"y": peak(t)})


def answer(findings):
    keys = ("recommendation", "best_observed", "headroom", "front", "p_any_feasible")
    assert findings["recommendation"]
    return {key: findings.get(key) for key in keys}


def stored_answer(rig, *words):
    return answer(json.loads(rig.labhelm("recommend", "--json", "--state", rig.state, *words).stdout))


def abandon(rig):
    """Leaves nothing but the state folder."""
    rig.kill()
    for file in [*rig.folder.glob("*.csv"), rig.file]:
        file.unlink()


def query(rig, sql):
    with closing(sqlite3.connect(rig.state / "journal.db")) as journal, journal:
        return journal.execute(sql).fetchall()


POOLS = {
    "labels": ("t: {}, salt: {}", POOL, {"salt": "KBr"}, ""),
    "a rule drops rows": ("t: {}, salt: {}", POOL, {"salt": "KBr"}, "rules: ['t != 48', 't * t > 500']"),
    "one number": ("t: {}, bar: {}", "t,bar\n" + "".join(f"{t},2\n" for t in HEATS), {"bar": 2}, ""),
    "context and drift": (
        "t: {scale: log}, salt: {}, room: {range: [15, 30], context: true}",
        POOL,
        {"salt": "NaCl", "room": 17},
        "drift: true",
    ),
    "fidelity": (
        "t: {}, salt: {}, way: {choices: [model, real], fidelity: real}",
        POOL,
        {"salt": "NaCl", "way": "real"},
        "",
    ),
    "blank cells": (
        "t: {}, dose: {when: t > 45}",
        "t,dose\n" + "".join(f"{t},{t % 3 + 1 if t > 45 else ''}\n" for t in HEATS),
        {"dose": 2},
        "",
    ),
}


@pytest.mark.parametrize("kind", POOLS)
def test_a_pool_is_stored_with_its_campaign(rig, kind):
    parameters, pool, settings, rest = POOLS[kind]
    (rig.folder / "pool.csv").write_text(pool)
    client = rig.serve(SCREEN.replace("t: {}, salt: {}", parameters) + rest)
    tell(client, **settings)
    live = answer(client("recommend"))
    abandon(rig)
    assert stored_answer(rig) == live and live["recommendation"]["parameters"]["t"] in HEATS
    offered = rig.labhelm("next", "--state", rig.state).stdout.splitlines()[1].split(",")
    assert float(offered[1]) in HEATS


def test_a_pool_is_stored_only_when_it_changes(rig):
    (rig.folder / "pool.csv").write_text(POOL)
    client = rig.serve(SCREEN)
    tell(client, salt="KBr")
    rig.file.write_text(SCREEN + "budget: 9\nrules: [t > 21]")
    client("reload")
    rig.kill()
    client = rig.serve()
    assert query(rig, "SELECT count(*) FROM pools") == [(1,)]
    (rig.folder / "pool.csv").write_text(POOL.replace(",KBr", ".5,KBr").replace(",NaCl", ".5,NaCl"))
    client("reload")
    live = answer(client("recommend"))
    rig.labhelm("backup", "--state", rig.state, "copy")
    abandon(rig)
    assert query(rig, "SELECT count(*) FROM pools") == [(2,)]
    assert stored_answer(rig, "--state", "copy") == live
    assert live["recommendation"]["parameters"]["t"] - 0.5 in HEATS


def test_a_damaged_pool_is_refused_and_stored_again(rig):
    (rig.folder / "pool.csv").write_text(POOL)
    tell(rig.serve(SCREEN), salt="KBr")
    rig.kill()
    before = stored_answer(rig)
    query(rig, "UPDATE pools SET points = zeroblob(length(points))")
    assert "candidates in the journal" in rig.labhelm("recommend", "--state", rig.state, status=2).stderr
    rig.serve()
    assert stored_answer(rig) == before


@pytest.mark.parametrize("live", [True, False])
def test_the_file_of_a_pool_is_known_though_rules_drop_some_of_it(rig, live):
    (rig.folder / "pool.csv").write_text(POOL)
    rig.serve(SCREEN + "rules: [t > 30]")
    (rig.folder / "copy.csv").write_text(POOL.replace("salt", "salt,y").replace("41,KBr", "41,KBr,7"))
    if not live:
        rig.kill()
    assert (
        ": 1 rows added"
        in rig.labhelm("import", "copy.csv", *([] if live else ["--state", rig.state])).stderr
    )


def test_an_older_journal_never_answers_outside_its_pool(rig):
    rig.state.mkdir()
    shutil.copy(OLD / "journal.db", rig.state)
    for command in "recommend", "report", "next":
        assert "add --config FILE" in rig.labhelm(command, "--state", rig.state, status=2).stderr
    status = rig.labhelm("status", "--json", "--state", rig.state)
    assert json.loads(status.stdout)["recommendation"] is None and "candidates" in status.stderr
    assert len(rig.labhelm("export", "--state", rig.state).stdout.splitlines()) == 7

    (rig.folder / "far").mkdir()
    (rig.folder / "far/s.yaml").write_text(SCREEN)
    (rig.folder / "far/pool.csv").write_text(POOL)
    right = stored_answer(rig, "--config", "far/s.yaml")
    assert right["recommendation"]["parameters"]["t"] in HEATS

    rig.file.write_text(SCREEN)
    (rig.folder / "pool.csv").write_text(POOL + "60,KBr\n")
    rig.labhelm("recommend", "--state", rig.state, status=2)
    (rig.folder / "pool.csv").write_text(POOL)
    assert stored_answer(rig) == right
    assert query(rig, "PRAGMA user_version") == [(3,)]

    rig.serve()
    abandon(rig)
    assert stored_answer(rig) == right


def test_a_folder_is_read_under_an_edited_file_and_left_alone(rig):
    text = "name: s\nparameters: {t: {range: [20, 100]}}\noutputs: {y: {goal: maximize}}\n"
    tell(rig.serve(text))
    before = stored_answer(rig)
    rig.file.write_text(text.replace("100", "40"))
    assert stored_answer(rig, "--config", rig.file)["recommendation"]["parameters"] == {"t": 40}
    assert stored_answer(rig) == before
    (rig.folder / "runs.csv").write_text("t,y\n30,1\n")
    refused = rig.labhelm("recommend", rig.file, "--data", "runs.csv", "--config", rig.file, status=2)
    assert "cannot go with --data" in refused.stderr


METHODS = ["{}", "{acquisition: cmes-ibo, correlated: true}", "{preset: paper, samples: 3, acquisition: tsc}"]


@pytest.mark.parametrize("method", METHODS)
def test_the_method_and_the_order_of_the_goals_are_stored(rig, method):
    goals = ["y: {goal: maximize, possible: [0, 100]}", "z: {goal: minimize, weight: 2}"]
    first, second = (
        f"name: s\nparameters: {{t: {{range: [20, 100]}}}}\noutputs: {{{', '.join(order)}}}\nmethod: {method}"
        for order in itertools.permutations(goals)
    )
    client = rig.serve(first)
    for t in HEATS:
        client("tell", parameters={"t": t}, values={"y": peak(t), "z": t / 100})
    rig.file.write_text(second)
    client("reload")
    live = answer(client("recommend"))
    abandon(rig)
    assert stored_answer(rig) == live
