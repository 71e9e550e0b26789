"""Wrong campaign files and wrong frames."""

import math
import resource

import msgpack
import pytest
from rig import LINE

HEAD = "name: n\noutputs: {y: {goal: maximize}}\n"
TWO = HEAD + "parameters:\n  x: {range: [0, 1]}\n  z: "


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (LINE + "budgte: 3", 6, "budget"),
        (LINE + "name: again", 6, "name"),
        (HEAD + "parameters:\n  x: {range: [3, 3]}", 4, "range"),
        (HEAD + "parameters:\n  x: {range: [0, 1], scale: log}", 4, "log"),
        (HEAD + "parameters:\n  x: {range: [0, .inf]}", 4, "number"),
        (HEAD + "parameters:\n  x: {choices: [a, a]}", 4, "twice"),
        (HEAD + "parameters:\n  x: &x {range: [0, 1]}\n  z: *x", None, "alias"),
        (HEAD + "parameters: " + "[" * 100000, 3, "16"),
        (LINE.replace("goal: maximize", "min: 0"), None, "goal"),
        (LINE + "  z: {min: 2, max: 1}", 6, "min"),
        (LINE + "rules: [1 + z <= 3]", 6, "column 5, 'z' is not a known name (the nearest is 'x')"),
        (LINE + "rules: [x = 3]", 6, "write == in place of ="),
        (LINE + "rules: [1 <= 3]", 6, "names no parameter"),
        (LINE + "rules: [y <= 3]", 6, "'y' is measured"),
        (LINE + "rules: [max(x, 2) <= 3]", 6, "in quotes"),
        (LINE + "  z: {formula: max(x, 2)}", 6, "in quotes"),
        (LINE + "  z: {formula: sqrt(yy)}", 6, "column 6, 'yy' is not a known name (the nearest is 'y')"),
        (LINE + "  z: {formula: w + 1}\n  w: {formula: z * y}", 6, "itself"),
        (LINE + "  z: {formula: previous(x)}", 6, "previous"),
        (LINE + "cost: 1 + xx", 6, "column 5, 'xx'"),
        (LINE + "cost: y", 6, "'y' is measured"),
        (LINE + "cost: -x", 6, "nowhere above 0"),
        (LINE + "cost_budget: 0", 6, "cost_budget"),
        (LINE + "drift: slowly", 6, "drift"),
        (TWO + "{range: [0, 1], fixed: 2}", 5, "2 is outside its range of 0 to 1"),
        (TWO + "{range: [0, 1], step: 0.25, fixed: 0.3}", 5, "the nearest is 0.25"),
        (TWO + "{values: [1, 4], fixed: 3}", 5, "the nearest is 4"),
        (TWO + "{range: [0, 1], fixed: 1, context: true}", 5, "cannot be fixed"),
        (TWO + "{range: [0, 1], default: none}", 5, "not a number"),
        (TWO + "{choices: [THF, DCM], default: TFH}", 5, "the nearest is 'THF'"),
        (TWO + "{choices: [a], retired: [b], fixed: b}", 5, "'b' is retired"),
        (TWO + "{choices: [a], retired: [a]}", 5, "both"),
        (TWO + "{range: [0, 1], when: z > 0}", 5, "itself"),
        (TWO + "{range: [0, 1], when: xx > 0}", 5, "column 1, 'xx'"),
        (HEAD + "parameters:\n  x: {range: [0, 1], context: true}", 3, "nothing to choose"),
        (HEAD + "parameters: {s: {choices: [THF, DCM]}}\nrules: [s == 'TFH']", 4, 'the nearest is "THF"'),
        (HEAD + "parameters: {s: {choices: [a, b]}}\nrules: [s <= 3]", None, "choice"),
        (LINE + "rules:\n  - x <= 3\n  - x >= 0.5\n  - x >= 4", None, "x >= 4"),
        (LINE + "endpoints: {control: 'tcp://0.0.0.0:5750'}", 6, "loopback"),
        (LINE + "candidates: nowhere.csv", None, "nowhere.csv"),
        (LINE + "#" * (1 << 20), None, "1 MiB"),
        ("", None, "empty"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_a_wrong_campaign_file_names_file_line_and_cause(rig, text, line, words):
    rig.file.write_text(text)
    message = rig.labhelm("check", "campaign.yaml", status=2).stderr
    assert (f"campaign.yaml:{line}:" if line else "campaign.yaml") in message and words in message


AS_TYPED = "name: n\nparameters:\n  t: {range: [1e-3, 1], unit: °C}\n  s: {choices: [no, yes]}\noutputs:\n  y: {goal: maximize}\n"


@pytest.mark.parametrize(
    "saved",
    [
        AS_TYPED.encode("utf-8-sig"),
        AS_TYPED.replace("\n", "\r\n").encode(),
        AS_TYPED.encode("utf-16"),
        AS_TYPED.encode("utf-16-le"),
        AS_TYPED.encode("cp1252"),
        AS_TYPED.replace("  ", "\t").encode(),
    ],
    ids=["bom", "crlf", "utf16", "utf16-unmarked", "cp1252", "tabs"],
)
def test_a_campaign_file_reads_the_same_however_it_was_saved(rig, saved):
    rig.file.write_text(AS_TYPED)
    clean = rig.labhelm("check", rig.file).stdout
    rig.file.write_bytes(saved)
    assert rig.labhelm("check", rig.file).stdout == clean
    assert "no, yes" in clean and "0.001" in clean


def test_a_wrong_request_is_refused_and_changes_nothing(rig):
    client = rig.serve(LINE + "rules: [x <= 8]")
    client.take()
    before = client.experiments()
    for code, op, fields in [
        ("bad_version", "status", {"v": 2}),
        ("unknown_op", "taek", {}),
        ("bad_request", "take", {"count": 0}),
        ("too_large", "take", {"count": 385}),
        ("bad_request", "take", {"adapter": 7}),
        ("unknown_experiment", "report", {"experiment": 2, "values": {"y": 1}}),
        ("unknown_output", "report", {"experiment": 1, "values": {"y": 1, "z": 1}}),
        ("bad_request", "report", {"experiment": 1, "values": {"y": [1, math.inf]}}),
        ("bad_request", "report", {"experiment": 1, "values": {"y": {"value": 1, "sd": -1}}}),
        ("bad_request", "report", {"experiment": 1, "values": {"y": 1}, "actual": {"z": 1}}),
        ("bad_request", "fail", {"experiment": 1, "cause": "gremlins"}),
        ("bad_request", "tell", {"parameters": {}, "values": {"y": 1}}),
        ("bad_request", "enqueue", {"parameters": {"x": 9}}),
    ]:
        assert client.refusal(op, **fields)["code"] == code, (op, fields)
    assert client.experiments() == before


def cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (512 << 20, 512 << 20))


@pytest.mark.plain
def test_oversized_input_is_refused_within_512_mb(rig):
    del rig.environment["OPENBLAS_NUM_THREADS"]  # as users run it
    client = rig.serve(LINE, preexec_fn=cap_memory)
    for frame in (
        b"\x81\xa1x" + b"\xdf\x04\0\0\0" * 8,
        b"\x81\xa1x" + b"\x91" * 500000,
        b"{" + b" " * (2 << 20),
    ):
        client.socket.send(frame)
        assert client.socket.poll(30000)
        reply = client.socket.recv()
        assert b'"ok":false' in reply if frame[:1] == b"{" else not msgpack.unpackb(reply)["ok"]
    for x in range(8):
        client("tell", parameters={"x": x}, values={"y": x % 3})
    assert client.take() and client("recommend")["recommendation"]
    with (rig.folder / "huge.csv").open("wb") as huge:
        huge.truncate(1 << 30)
    assert "256 MiB" in rig.labhelm("import", "huge.csv", status=2, preexec_fn=cap_memory).stderr
    assert "1 MiB" in rig.labhelm("check", "huge.csv", status=2, preexec_fn=cap_memory).stderr
