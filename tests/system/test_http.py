"""The http driver, against a server that can answer with any bytes."""

import contextlib
import json
import signal
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

import pytest
from rig import PATIENCE, free_port, until
from trials import Trials, line_about, output, run_once

DROP, SILENCE = "drop", "silence"


def reply(body, status=200, extra=b"", length=None):
    return b"HTTP/1.1 %d X\r\nContent-Length: %d\r\n%s\r\n%s" % (status, length or len(body), extra, body)


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"  # it keeps connections alive, which tempts a client to send again

    def answer(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.heard.append((self.command, self.path, body, self.headers))
        answer = self.server.replies.get(urlsplit(self.path).path, reply(b'{"ok": true, "at": 1}'))
        answer = answer(self.path) if callable(answer) else answer
        if answer == SILENCE:
            self.rfile.read(1)
        self.close_connection = answer in (DROP, SILENCE) or answer.endswith(b"cut")
        if answer not in (DROP, SILENCE):
            with contextlib.suppress(ConnectionError):
                self.wfile.write(answer.removesuffix(b"cut"))

    do_GET = do_PUT = do_POST = answer


@pytest.fixture
def server(rig):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.heard, server.replies = [], {}
    server.device = f"""
devices:
  d:
    driver: http
    url: http://127.0.0.1:{server.server_port}/
    timeout: 1
    retries: 0
    headers: {{X-Key: "a b"}}
    values:
"""
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    yield server
    for process in rig.processes:
        process.kill()
    server.shutdown()
    server.server_close()


def test_values_stay_text_and_proxies_are_not_used(rig, server):
    label = 'a/b&c=d #"\\ é%41'
    server.replies["/state"] = reply(b'{"a.b": [1, {"t": "-2.5e1"}], "zones": [{"t": 3}]}')
    recipe = f"""
      gas:
        write: {{method: POST, path: "/gas/{{}}/now", query: {{"k&": "<{{}}>"}}, body: {{to: "{{}}", as: ["x{{}}", "1", 1]}}}}
        labels: {{odd: '{label}'}}
      flow: {{write: {{path: /flow, body: {{rate: {{}}}}}}, ack: {{ok: true}}, limits: [0, 10]}}
      t: {{read: /state, reply: [a.b, 1, t]}}
      zone: {{read: /state, reply: zones.0.t}}
steps:
  - set: {{d.gas: odd, d.flow: x}}
  - send: {{device: d, line: 'POST /mode {{"m": 1}}', ack: '{{"ok": true}}'}}
  - sample: {{value: d.t, output: y}}
  - sample: {{value: d.zone, output: z}}
safe:
  - set: {{d.flow: 0}}
"""
    proxy = f"http://127.0.0.1:{free_port()}"
    environment = {"http_proxy": proxy, "ALL_PROXY": proxy, "no_proxy": "", "NO_PROXY": ""}
    experiment = Trials(rig, server.device + recipe, "yz", env=environment).run(7.6e-6)
    assert (output(experiment), output(experiment, "z")) == (-25, 3)
    _, gas, flow, mode = server.heard[:4]
    url = urlsplit(gas[1])
    assert [unquote(part) for part in url.path.split("/")] == ["", "gas", label, "now"]
    assert parse_qs(url.query) == {"k&": [f"<{label}>"]}
    assert json.loads(gas[2]) == {"to": label, "as": ["x" + label, "1", 1]}
    assert (gas[0], gas[3]["X-Key"], gas[3]["Content-Type"]) == ("POST", "a b", "application/json")
    assert (flow[0], json.loads(flow[2])) == ("PUT", {"rate": 7.6e-6})
    assert mode[:3] == ("POST", "/mode", b'{"m": 1}')


def test_bad_replies_are_never_numbers(rig, server):
    cases = {
        "missing": (reply(b'{"v": 77}', 404), "HTTP 404"),
        "failing": (reply(b'{"v": 77}', 500), "HTTP 500"),
        "moved": (reply(b'{"v": 77}', 307, b"Location: /elsewhere\r\n"), "redirect"),
        "short": (reply(b'{"v": 77}', length=20) + b"cut", "remaining"),
        "html": (reply(b"<p>77</p>"), "not JSON"),
        "empty": (reply(b""), "not JSON"),
        "nul": (reply(b"77\x0012"), "not JSON"),
        "nan": (reply(b'{"v": NaN}'), "not JSON"),
        "overflow": (reply(b'{"v": 1e999}'), "not JSON"),
        "twice": (reply(b'{"v": 77, "v": 78}'), "duplicate"),
        "null": (reply(b'{"v": null}'), "no number"),
        "unit": (reply(b'{"v": "77 mbar"}'), "no number"),
        "comma": (reply(b'{"v": "77,5"}'), "no number"),
        "list": (reply(b'{"v": [77]}'), "no number"),
        "other": (reply(b'{"w": 77}'), "leads to nothing"),
        "huge": (reply(b'{"v": 77}' + b" " * 2**21), "longer than"),
        "dropped": (DROP, "Empty reply"),
        "silent": (SILENCE, "Timeout"),
        "good": (reply(b'{"v": 77.5}'), "77.5"),
    }
    server.replies = {f"/{name}": answer for name, (answer, _) in cases.items()}
    values = "".join(f"      {name}: {{read: /{name}, reply: v}}\n" for name in cases)
    status, printed = run_once(rig, server.device + values + "steps:\n  - wait: 1\nsafe: []\n", "--probe")
    assert status == 1
    for name, (_, cause) in cases.items():
        line = line_about(f"d.{name}", printed)
        assert cause in line and ("FAILED" in line) == (name != "good")
    assert [path for _, path, *_ in server.heard] == list(server.replies)


@pytest.mark.parametrize(
    "answer",
    [DROP, reply(b"", 307, b"Location: /dose\r\n"), reply(b"", 417), reply(b'{"ok": false}')],
    ids=["dropped", "redirected", "refused", "not acknowledged"],
)
def test_a_write_is_never_sent_twice(rig, server, answer):
    server.replies["/dose"] = answer
    recipe = """
      valve: {write: "/valve?to={}", limits: [0, 1]}
      dose: {write: "POST /dose?ml={}", ack: {ok: true}, limits: [0, 10]}
      level: {read: /level, reply: at}
steps:
  - set: {d.valve: 1, d.dose: x}
  - sample: {value: d.level, output: y}
safe:
  - set: {d.valve: 0}
"""
    trials = Trials(rig, server.device.replace("retries: 0", "retries: 2") + recipe)
    experiment = trials.run(2)
    assert (experiment["state"], experiment["cause"], experiment["values"]) == ("failed", "equipment", {})
    until(lambda: [path for _, path, *_ in server.heard].count("/valve?to=0") >= 2, "the safe sequence")
    paths = [urlsplit(path).path for _, path, *_ in server.heard[:4]]
    assert paths == ["/valve", "/valve", "/dose", "/valve"]


def test_a_late_write_cannot_outlast_the_safe_sequence(rig, server):
    obeyed, release = [], threading.Event()

    def heater(path):
        if path.endswith("1"):
            release.wait(PATIENCE)
        obeyed.append(path[-1])
        return reply(b"")

    server.replies["/heater"] = heater
    recipe = """
      heater: {write: "/heater?on={}", limits: [0, 1]}
      level: {read: /level, reply: at}
steps:
  - set: {d.heater: x}
  - sample: {value: d.level, output: y}
safe:
  - set: {d.heater: 0}
"""
    trials = Trials(rig, server.device + recipe)
    trials.client("enqueue", parameters={"x": 1})
    until(lambda: "earlier write is still unanswered" in trials.adapter.log.read_text(), "the warning")
    trials.client("pause")
    assert obeyed[:2] == ["0", "0"]
    release.set()
    # The pause may have come after a retry was handed out, which must then wait for the safe sequence.
    until(lambda: "1" in obeyed[:-1], "the safe sequence to be repeated")
    assert obeyed[obeyed.index("1") + 1] == "0"
    assert rig.kill(trials.adapter, signal.SIGTERM) == 0 and obeyed[-1] == "0"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("url: http:", "url: ftp:", "once.yaml:5: url must be like"),
        ("//127", "//me:secret@127", "once.yaml:5: url must be like"),
        ('"a b"', '"a\\r\\nX-Other: b"', "once.yaml:8: a header is"),
        ("X-Key", "Content-Length", "once.yaml:8: the header Content-Length is set by the driver"),
        ("/v?to={}", "/v", "once.yaml:10: write needs {}"),
        ("/v?to={}", "v?to={}", "once.yaml:10: a path begins with /"),
        ("read: /v", "read: {path: /v, body: 1}", "once.yaml:10: a GET has no body"),
    ],
)
def test_a_wrong_recipe_names_its_line(rig, server, old, new, message):
    recipe = '      v: {write: "/v?to={}", read: /v, limits: [0, 1]}\nsteps:\n  - set: {d.v: 1}\nsafe: []\n'
    status, printed = run_once(rig, (server.device + recipe).replace(old, new), "--probe")
    assert status == 2 and message in printed and not server.heard
