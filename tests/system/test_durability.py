"""Nothing acknowledged is lost and nothing is counted twice, whatever happens to either side or to the disk."""

import itertools
import json
import random
import shutil
import signal
import sqlite3
from collections import Counter

import pytest
from rig import BIN, GRAMACY, LINE, PATIENCE, ROOT, until

RANDOM = LINE + "method: {acquisition: random}\n"
FAULTY = {"LD_PRELOAD": str(BIN.parent / "testbin/libfaulty_disk.so")}


class Worker:
    """Takes and reports in turn. Each request keeps its key until it is answered, and each value is new."""

    values = itertools.count(1)

    def __init__(self, name):
        self.name, self.taken, self.reported = name, [], {}
        self.request = {"op": "take", "key": "first"}

    def heard(self, reply):
        assert reply["ok"], reply
        if self.request["op"] == "report":
            self.reported[self.request["experiment"]] = self.request["values"]["y"]
            self.request = {"op": "take"}
        else:
            self.taken.append(reply["experiments"][0]["id"])
            self.request = {"op": "report", "experiment": self.taken[-1], "values": {"y": next(self.values)}}
        self.request["key"] = str(next(self.values))

    def send(self, client):
        return client.send(adapter=self.name, **self.request)


def assert_exactly_once(client, workers):
    for worker in workers:
        worker.heard(client.receive(worker.send(client)))
    stored = {e["id"]: [v["value"] for v in e["values"].get("y", [])] for e in client.experiments()}
    assert Counter(n for worker in workers for n in worker.taken) == Counter(stored.keys())
    assert {n: v for n, v in stored.items() if v} == {n: [v] for w in workers for n, v in w.reported.items()}


@pytest.mark.plain
def test_two_hundred_kills_under_load_lose_and_double_nothing(rig):
    rng = random.Random(1)
    workers = [Worker(f"w{i}") for i in range(4)]
    rig.file.write_text(RANDOM)
    for _ in range(200):
        rig.launch()
        clients = [rig.client() for _ in workers]
        pending = [worker.send(client) for worker, client in zip(workers, clients, strict=True)]
        # Some kills fall during start-up, and the rest with a request from each worker in flight.
        for turn in range(rng.randrange(10)):
            i = turn % len(workers)
            workers[i].heard(clients[i].receive(pending[i]))
            pending[i] = workers[i].send(clients[i])
        rig.client().socket.poll(rng.randrange(12))
        assert rig.kill() == -signal.SIGKILL
        while rig.sockets:
            rig.sockets.pop().close()
    assert_exactly_once(rig.serve(), workers)
    assert sum(len(worker.reported) for worker in workers) > 300


@pytest.mark.plain
def test_each_write_and_sync_may_fail(rig):
    seen, refusals = rig.folder / "seen", 0
    rig.file.write_text(RANDOM)
    for number in itertools.count(1):
        shutil.rmtree(rig.state, ignore_errors=True)
        seen.unlink(missing_ok=True)
        process = rig.launch(env={**FAULTY, "FAULT_AT": str(number), "FAULT_SEEN": str(seen)})
        client, worker = rig.client(), Worker("w")
        request = client.send("status")
        until(lambda c=client, r=request, p=process: c.receive(r, 0.02) or p.poll() is not None)
        while process.poll() is None and len(worker.reported) < 2:
            reply = client.receive(worker.send(client))
            if reply["ok"]:
                worker.heard(reply)
            else:
                assert reply["error"]["code"] == "storage"
                refusals += 1
        assert rig.kill() in (-signal.SIGKILL, 2)
        assert_exactly_once(rig.serve(), [worker])
        rig.kill()
        while rig.sockets:
            rig.sockets.pop().close()
        if not seen.exists():
            break
    assert refusals >= 8


@pytest.mark.plain
def test_a_full_disk_is_refused_until_there_is_space(rig):
    full = rig.folder / "full"
    client = rig.serve(LINE, env={**FAULTY, "FAULT_WHILE": str(full)})
    wait = rig.listen()
    client.take()
    full.touch()
    assert client.refusal("report", experiment=1, values={"y": 1}, key="k")["code"] == "storage"
    assert wait("alert")["code"] == "storage"
    assert client.experiment(1)["values"] == {} and client("beat")["state"] == "running"
    full.unlink()
    assert client("report", experiment=1, values={"y": 1}, key="k")["state"] == "done"
    assert wait("alert")["code"] == "storage_recovered"


def test_a_running_adapter_carries_on_across_restarts(rig):
    rig.serve(GRAMACY + "budget: 30")
    adapter = rig.adapter("labhelm-sim", "gramacy", "--delay", 0.03, "--slots", 2)
    for done in (3, 10, 17):
        rig.listen()("status", lambda s, done=done: s["counts"]["done"] >= done)
        rig.kill()
        client = rig.serve()
    assert adapter.wait(PATIENCE) == 0
    assert [(e["state"], len(e["values"]["f"])) for e in client.experiments()] == [("done", 1)] * 30


def test_an_unacknowledged_result_outlives_the_adapter_too(rig):
    rig.serve(GRAMACY + "budget: 1")
    spool = rig.folder / "spool"
    words = ("labhelm-sim", "gramacy", "--name", "a", "--spool", spool)
    adapter = rig.adapter(*words, "--delay", 2)
    until(lambda: list(spool.glob("*/1.run")), "the run to start")
    rig.kill()
    until(lambda: list(spool.glob("outbox/*.json")), "the result")
    rig.kill(adapter)
    client = rig.serve()
    assert rig.adapter(*words, "--noise", 1).wait(PATIENCE) == 0
    (run,) = client.experiments()
    assert [v["value"] for v in run["values"]["f"]] == [pytest.approx(-sum(run["parameters"].values()))]


def test_leases_start_afresh_after_a_restart(rig):
    client = rig.serve(LINE + "lease: 1000")
    client.take()
    assert rig.kill(number=signal.SIGTERM) == 0
    assert [order["id"] for order in rig.serve()("hello")["held"]] == [1]


def flip_a_digit(path):
    path.write_bytes(path.read_bytes().replace(b"7.125", b"7.126"))


def make_newer(path):
    with sqlite3.connect(path) as database:
        database.execute("PRAGMA user_version = 99")
    database.close()


@pytest.mark.parametrize(
    ("harm", "words"),
    [
        (flip_a_digit, "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "damaged"),
        (lambda path: path.write_bytes(b""), "damaged"),
        (make_newer, "newer"),
    ],
)
def test_a_damaged_or_newer_journal_is_refused_and_left_untouched(rig, harm, words):
    rig.serve(LINE)("tell", parameters={"x": 1}, values={"y": 7.125})
    rig.kill(number=signal.SIGTERM)
    journal = rig.state / "journal.db"
    harm(journal)
    before = journal.read_bytes()
    message = rig.labhelm("serve", rig.file, *rig.where(), status=2).stderr
    assert words in message and str(journal) in message
    assert journal.read_bytes() == before


def test_a_backup_of_a_live_campaign_is_whole(rig):
    client = rig.serve(LINE)
    for x in range(4):
        client("tell", parameters={"x": x}, values={"y": x})
    rig.labhelm("backup", "--state", rig.state, "copy")
    assert rig.labhelm("export", "--state", "copy").stdout == rig.labhelm("export").stdout
    assert "already holds" in rig.labhelm("backup", "--state", rig.state, "copy", status=1).stderr


@pytest.mark.parametrize(
    "fixture", sorted((ROOT / "tests/fixtures").glob("journal-v*")), ids=lambda path: path.name
)
def test_a_campaign_of_each_format_version_opens_whole(rig, fixture):
    rig.state.mkdir()
    shutil.copy(fixture / "journal.db", rig.state)
    client = rig.serve((fixture / "campaign.yaml").read_text())
    expected = json.loads((fixture / "experiments.json").read_text())
    for old, new in zip(expected, client.experiments(), strict=True):
        assert old.items() <= new.items()
    assert client("report", experiment=1, values={"y": 1.5}, key="first")["state"] == "running"
    assert len(client.experiment(1)["values"]["y"]) == 1
    assert client.take()[0]["id"] > len(expected)
