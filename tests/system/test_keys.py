"""Keys and roles, on loopback."""

import labhelm
import msgpack
import pytest
import zmq
from rig import GRAMACY, LINE, PATIENCE, free_port, until
from test_dashboard import fetch, serve

KEYS = """keys:
  secret: controller.key
  clients:
    reactor: {role: adapter, key: reactor.pub}
    chemist: {role: operator, key: chemist.pub}
    screen: {role: monitor, key: screen.pub}
"""


@pytest.fixture(autouse=True)
def keys(rig):
    rig.labhelm("keygen", "controller", "reactor", "chemist", "screen", "stranger")
    rig.control, rig.status = (f"tcp://127.0.0.1:{free_port()}" for _ in range(2))
    rig.credentials = curve(rig, "chemist")


def read(rig, name):
    return (rig.folder / name).read_bytes().strip()


def curve(rig, name, server="controller"):
    return {
        "curve_secretkey": read(rig, f"{name}.key"),
        "curve_publickey": read(rig, f"{name}.pub"),
        "curve_serverkey": read(rig, f"{server}.pub"),
    }


def flags(name, server="controller"):
    return ["--key", f"{name}.key", "--server-key", f"{server}.pub"]


def test_a_secret_key_is_private_and_never_overwritten(rig):
    before = read(rig, "reactor.key")
    assert (rig.folder / "reactor.key").stat().st_mode & 0o777 == 0o600
    assert zmq.curve_public(before) == read(rig, "reactor.pub")
    assert (
        "exists" in rig.labhelm("keygen", "reactor", status=2).stderr and read(rig, "reactor.key") == before
    )


@pytest.mark.parametrize(
    ("who", "hint", "logged"),
    [
        (("stranger", "controller"), "does not list our key", "is not among the clients"),
        (("chemist", "stranger"), "--server-key is not its public key", "wrong server key"),
        (None, "give --key", "has no key"),
    ],
)
def test_a_wrong_key_or_none_sees_nothing_and_changes_nothing(rig, who, hint, logged):
    chemist = rig.serve(LINE + KEYS)
    feed = rig.socket(zmq.SUB)
    for option, value in (curve(rig, *who) if who else {}).items():
        setattr(feed, option, value)
    feed.subscribe(b"")
    feed.connect(rig.status)
    assert hint in rig.labhelm("pause", *(flags(*who) if who else []), status=1).stderr
    assert logged in rig.controller.log.read_text()
    assert chemist("status")["state"] == "running" and not feed.poll(0)
    files = (
        {"key": str(rig.folder / f"{who[0]}.key"), "server_key": str(rig.folder / f"{who[1]}.pub")}
        if who
        else {}
    )
    with pytest.raises(labhelm.Unreachable, match="handshake"):
        labhelm.Client(rig.control, patience=1, **files).status()


def test_each_role_does_only_its_own_work(rig):
    chemist = rig.serve(LINE + KEYS)
    reactor, screen = (rig.client(name, **curve(rig, name)) for name in ("reactor", "screen"))
    reactor.take()
    changes = {"experiment": 1, "values": {"y": 1}, "parameters": {"x": 1}, "cause": "settings", "rows": []}
    steering = ["pause", "resume", "stop", "reload", "approve", "cancel", "exclude", "enqueue", "import"]
    before = screen("status")["revision"]
    for client, ops in (
        (screen, [*steering, "hello", "take", "report", "fail", "beat", "tell"]),
        (reactor, steering),
    ):
        assert {client.refusal(op, **changes)["code"] for op in ops} == {"forbidden"}
    assert "belongs to the adapter 'reactor'" in reactor.refusal("take", adapter="other")["message"]
    assert chemist.refusal("report", adapter="reactor", **changes)["code"] == "forbidden"
    assert screen("status")["revision"] == before and len(screen.experiments()) == 1
    assert rig.labhelm("pause", *flags("chemist")).stdout == "paused\n"


def test_a_reload_withdraws_a_key_at_once(rig):
    chemist = rig.serve(LINE + KEYS)
    reactor = rig.client("reactor", **curve(rig, "reactor"))
    reactor("beat")
    rig.file.write_text(LINE + KEYS.replace("reactor.pub", "stranger.pub"))
    chemist("reload")
    assert reactor.refusal("beat")["code"] == "forbidden"
    rig.file.write_text(LINE)
    assert "restart" in chemist.refusal("reload")["message"]


def test_our_own_clients_use_keys(rig):
    own = "adapters: [{run: [labhelm-sim, gramacy, --delay, '0.05']}, {run: [labhelm-sim, gramacy, --name, b, --delay, '0.05']}]\n"
    chemist = rig.serve(GRAMACY + KEYS + own)
    adapter = rig.adapter("labhelm-sim", "gramacy", "--delay", 0.05, *flags("reactor"))
    until(
        lambda: {e["adapter"] for e in chemist.experiments() if e["state"] == "done"}
        == {"labhelm-sim-1", "b", "reactor"}
    )
    with labhelm.Client(
        rig.control, key=str(rig.folder / "chemist.key"), server_key=str(rig.folder / "controller.pub")
    ) as client:
        assert next(client.statuses())["counts"]["done"] and client.stop() == "finished"
    assert adapter.wait(PATIENCE) == 0


def test_an_instrument_with_a_key_beside_one_without(rig):
    keyed, plain = rig.socket(zmq.XPUB), rig.socket(zmq.XPUB)
    keyed.curve_server, keyed.curve_secretkey = True, read(rig, "stranger.key")
    ports = [socket.bind_to_random_port("tcp://127.0.0.1") for socket in (keyed, plain)]
    feeds = f"subscribe: [{{endpoint: 'tcp://127.0.0.1:{ports[0]}', key: stranger.pub}}, 'tcp://127.0.0.1:{ports[1]}']"
    chemist = rig.serve(LINE + KEYS + feeds)
    for x, instrument in enumerate((keyed, plain)):
        assert instrument.poll(1000 * PATIENCE) and instrument.recv()
        instrument.send(msgpack.packb({"v": 1, "op": "tell", "parameters": {"x": x}, "values": {"y": 1}}))
    until(lambda: len(chemist.experiments()) == 2)


def test_with_keys_the_dashboard_shows_nothing_without_its_token(rig):
    _, address = serve(rig, LINE + KEYS)
    assert [fetch(rig, path)[0] for path in ("/metrics", "/export.csv", "/healthz")] == [401, 401, 200]
    assert fetch(rig, "/api", {"op": "status"})[0] == 401
    assert fetch(rig, "/api", {"op": "status"}, Authorization="Bearer " + address.partition("=")[2])[0] == 200


@pytest.mark.parametrize(
    ("more", "status"),
    [
        ("endpoints: {status: 'tcp://*:5751'}", 2),
        ("endpoints: {status: 'tcp://*:5751'}\ninsecure: true", 0),
        (KEYS + "endpoints: {status: 'tcp://*:5751'}", 0),
        (KEYS + "endpoints: {web: '0.0.0.0:5752'}", 2),
        (KEYS + "subscribe: ['tcp://instrument.invalid:6001']", 2),
        (KEYS.replace("reactor.pub", "reactor.key"), 2),
        (KEYS.replace("reactor.pub", "screen.pub"), 2),
    ],
)
def test_check_refuses_what_would_be_open(rig, more, status):
    rig.file.write_text(LINE + more)
    assert ("campaign.yaml:" in rig.labhelm("check", rig.file, status=status).stderr) == (status == 2)
