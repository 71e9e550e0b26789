"""Subscriptions that ZeroMQ alone would drop for good, or keep too long; and the paths that sockets take."""

import json
import select
import subprocess
import threading

import labhelm
import msgpack
import pytest
import zmq
from rig import LINE, PATIENCE, free_port, until
from test_keys import KEYS, curve, flags, read


@pytest.fixture
def keyed(rig):
    rig.labhelm("keygen", "controller", "reactor", "chemist", "screen", "stranger")
    rig.credentials = curve(rig, "chemist")


def instrument(rig, endpoint, key=None):
    socket = rig.socket(zmq.XPUB)
    socket.linger, socket.xpub_verbose = 0, True
    if key:
        socket.curve_server, socket.curve_secretkey = True, read(rig, f"{key}.key")
    socket.bind(endpoint)
    return socket


def await_subscriber(socket):
    until(lambda: socket.poll(100) and socket.recv() == b"\x01", "a subscriber")


def tell(socket, x):
    socket.send(msgpack.packb({"v": 1, "op": "tell", "parameters": {"x": x}, "values": {"y": 1}}))


def alerts(client):
    return [alert for alert in client("status")["alerts"] if alert["code"].startswith("feed_")]


def test_a_feed_outlives_oversized_frames(rig):
    port = free_port()
    source = instrument(rig, f"tcp://127.0.0.1:{port}")
    client = rig.serve(LINE + f"subscribe: ['tcp://localhost:{port}']")
    for x in (1, 2):
        await_subscriber(source)
        tell(source, x)
        source.send(bytes(17 << 20))
    await_subscriber(source)
    tell(source, 3)
    until(lambda: len(client.experiments()) == 3)
    assert [run["parameters"]["x"] for run in client.experiments()] == [1, 2, 3]
    assert [alert["code"] for alert in alerts(client)] == ["feed_lost", "feed_restored"] * 2
    assert f"localhost:{port}" in alerts(client)[0]["message"] and "too large" in alerts(client)[0]["message"]


@pytest.mark.parametrize(("expected", "held"), [("stranger", None), ("stranger", "screen"), (None, "screen")])
def test_a_feed_outlives_a_key_mismatch(rig, keyed, expected, held):
    endpoint = rig.status + "-feed"
    wrong = instrument(rig, endpoint, held)
    entry = f"{{endpoint: '{endpoint}', key: {expected}.pub}}" if expected else f"'{endpoint}'"
    client = rig.serve(LINE + KEYS + f"subscribe: [{entry}]")
    assert "handshake" in until(lambda: alerts(client))[0]["message"]
    wrong.close()
    mended = instrument(rig, endpoint, expected)
    await_subscriber(mended)
    tell(mended, 1)
    until(client.experiments)
    assert [alert["code"] for alert in alerts(client)] == ["feed_lost", "feed_restored"]


def test_an_instrument_that_restarts_raises_no_alert(rig):
    endpoint = rig.status + "-feed"
    client = rig.serve(LINE + f"subscribe: ['{endpoint}']")
    for x in (1, 2):
        source = instrument(rig, endpoint)
        await_subscriber(source)
        tell(source, x)
        until(lambda x=x: len(client.experiments()) == x)
        source.close()
    wait = rig.listen()
    wait("status")
    assert not alerts(client)


def subscriber(rig, name):
    socket = rig.socket(zmq.SUB)
    for option, value in curve(rig, name).items():
        setattr(socket, option, value)
    events = socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED)
    rig.sockets.append(events)
    socket.connect(rig.status)
    assert events.poll(1000 * PATIENCE) and events.recv_multipart()
    return socket, events


def notices(socket, patience):
    while socket.poll(1000 * patience):
        yield msgpack.unpackb(socket.recv_multipart()[1])


@pytest.mark.parametrize("transport", ["ipc", "tcp"])
def test_a_withdrawn_key_loses_its_subscription_and_no_other_does(rig, keyed, transport):
    if transport == "tcp":
        rig.status = f"tcp://127.0.0.1:{free_port()}"
    chemist = rig.serve(LINE + KEYS)
    (kept, kept_events), (gone, gone_events), (late, late_events) = (
        subscriber(rig, name) for name in ("reactor", "screen", "screen")
    )
    for socket in (kept, gone):
        socket.subscribe(b"")
        assert socket.poll(1000 * PATIENCE)
    rig.file.write_text(LINE + KEYS.replace("screen.pub", "stranger.pub"))
    chemist("reload")
    late.subscribe(b"")
    assert gone_events.poll(1000 * PATIENCE) and late_events.poll(1000 * PATIENCE)
    chemist("pause")
    assert any(notice.get("code") == "reloaded" for notice in notices(kept, PATIENCE))
    assert any(notice.get("state") == "paused" for notice in notices(kept, PATIENCE))
    assert not any(
        notice.get("state") == "paused" for socket in (gone, late) for notice in notices(socket, 0)
    )
    assert not kept_events.poll(0)


def test_our_clients_return_when_their_key_does(rig, keyed):
    chemist = rig.serve(LINE + KEYS)
    watch = rig.start(
        "labhelm",
        "watch",
        "--json",
        "--status",
        rig.status,
        *flags("reactor"),
        stdout=subprocess.PIPE,
        bufsize=0,
    )
    assert watch.stdout.readline()
    states = []

    def follow():
        files = {"key": str(rig.folder / "reactor.key"), "server_key": str(rig.folder / "controller.pub")}
        with labhelm.Client(rig.control, **files) as client:
            for status in client.statuses():
                states.append(status["state"])

    threading.Thread(target=follow, daemon=True).start()
    until(lambda: states)
    rig.file.write_text(LINE + KEYS.replace("reactor.pub", "stranger.pub"))
    chemist("reload")
    until(lambda: "is not among the clients" in rig.controller.log.read_text())
    adapter = rig.adapter("labhelm-exec", *flags("reactor"), "--", "echo", '{"y": 1}')
    until(lambda: "does not list our key" in adapter.log.read_text())
    rig.file.write_text(LINE + KEYS + "budget: 1")
    chemist("reload")
    assert adapter.wait(PATIENCE) == 0
    until(lambda: "finished" in states)
    until(
        lambda: select.select([watch.stdout], [], [], 1)[0]
        and json.loads(watch.stdout.readline()).get("state") == "finished"
    )


@pytest.mark.parametrize("which", ["control", "status"])
@pytest.mark.parametrize("name", ["results.csv", "link", "@results"])
def test_a_socket_never_replaces_a_file(rig, which, name):
    for file in ("results.csv", "@results"):
        (rig.folder / file).write_text("x,y\n")
    (rig.folder / "link").symlink_to("results.csv")
    setattr(rig, which, f"ipc://{name}")
    controller = rig.launch(LINE)
    assert controller.wait(PATIENCE) != 0 and "is not a socket" in controller.log.read_text()
    assert (rig.folder / name).read_text() == "x,y\n"
