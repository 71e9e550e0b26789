"""The text and Modbus drivers, byte for byte on pseudo-terminals and TCP, and the line beneath them."""

import os
import re
import subprocess
import termios

import pytest
from rig import BIN, PATIENCE, until
from wires import Script, Units, Wire


@pytest.fixture
def wire(rig):
    wires = []

    def plug(answer, serial=True):
        wires.append(Wire(answer, serial))
        return wires[-1]

    yield plug
    for process in rig.processes:
        process.kill()
    for each in wires:
        each.close()


def device(line, values, keys="", driver="serial", name="d"):
    keys += ", " * bool(keys)
    return f"  {name}: {{driver: {driver}, {line.where}, timeout: 0.4, retries: 1, {keys}values: {{{values}}}}}\n"


def start(rig, devices, steps="", safe="", **options):
    name = f"recipe-{len(rig.processes)}.yaml"
    ignored = "" if ": x}" in steps else "x"
    (rig.folder / name).write_text(
        f"devices:\n{devices}ignore: [{ignored}]\nsteps: [{steps}]\nsafe: [{safe}]\n"
    )
    return rig.adapter("labhelm-rig", name, "--name", name, **options)


def run(rig, devices, steps, outputs="y", x=1):
    """The first experiment, once it has ended."""
    listed = "".join(f"  {name}: {{{'' if i else 'goal: maximize'}}}\n" for i, name in enumerate(outputs))
    client = rig.serve(f"name: wire\nbudget: 1\nparameters:\n  x: {{range: [-100, 100]}}\noutputs:\n{listed}")
    client("enqueue", parameters={"x": x})
    adapter = start(rig, devices, steps)

    def ended():
        over = adapter.poll() is not None
        found = [e for e in client.experiments() if e["state"] not in ("queued", "running")]
        found = [e for e in found if e["state"] != "done" or len(e["values"]) == len(outputs) or over]
        assert found or not over, adapter.log.read_text()
        return found

    return until(ended, "the experiment")[0]


def values_of(experiment):
    return {name: readings[0]["value"] for name, readings in experiment["values"].items()}


def assert_failed(experiment, words):
    assert experiment["values"] == {} and experiment["cause"] == "equipment"
    assert words in experiment["message"]


SAMPLE = "{sample: {value: d.v, output: y}}"
SET = "{set: {d.v: %s}}, " + SAMPLE
BOTH = 'v: {write: "S{:d}", ack: OK, read: "R", limits: [0, 9]}'

# The device's keys, its value, what is set, all that must pass on the wire, and the reading.
DIALECTS = {
    "hexadecimal": (
        "",
        'v: {write: "{M00{:04X}", ack: "{S00{=}", read: "{M01****", reply: "{S01{:04X}", scale: 0.01, '
        "limits: [-20, 90]}",
        76.32,
        {b"{M001DD0\r\n": b"{S001DD0\r\n", b"{M01****\r\n": b"{S01FF38\r\n"},
        -2,
    ),
    "padded, and a sign apart": (
        "",
        'v: {write: "T{:+07.2f}", ack: OK, read: P, reply: "{} {unit}", units: {g: 1, kg: 1000}, limits: [-9, 9]}',
        -7.5,
        {b"T-007.50\r\n": b"OK\r\n", b"P\r\n": b"-   12.345 kg \r\n"},
        -12345,
    ),
    "a small number": (
        "",
        'v: {write: "I {}", ack: OK, read: "I?", limits: [0, 1]}',
        7.6e-6,
        {b"I 0.000007600\r\n": b"OK\r\n", b"I?\r\n": b"+7.6E-06\r\n"},
        7.6e-6,
    ),
    "an exponent, and an error queue": (
        'check: {line: "ERR?", ack: "+0,*"}',
        'v: {write: "I {:.2E}", read: "I?", limits: [0, 1]}',
        7.6e-9,
        {b"I 7.60E-09\r\n": b"", b"ERR?\r\n": b'+0,"No error"\r\n', b"I?\r\n": b"1\r\n"},
        1,
    ),
    "changing prompts": (
        r'terminator: "\r", address: "01", prompt: ["{address}:", "{address}>"]',
        'v: {write: "{address}irate {:.3g}", read: "{address}irate", reply: "{address}:{} ml/min", limits: [0, 9]}',
        1.2345,
        {b"01irate 1.23\r": b"\n01>", b"01irate\r": b"\n01:1.23 ml/min\r\n01:"},
        1.23,
    ),
    "STX and ETX": (
        r'terminator: "\r", reply_start: "\x02", reply_terminator: "\x03"',
        'v: {write: "RAT{:5n}MM", ack: "00{S|I}", read: DIS, reply: "00{S|I}{}ML", limits: [0, 99]}',
        12.3456,
        {b"RAT12.35MM\r": b"\x0200S\x03", b"DIS\r": b"\x0200I0.500ML\x03"},
        0.5,
    ),
    "labels": (
        "echo: true",
        'v: {write: "GO{}", ack: "{=}", read: CP, reply: "at {label}", labels: {load: A}, states: {A: 4}, '
        "verify: false}",
        "load",
        {b"GOA\r\n": b"GOA\r\nA\r\n", b"CP\r\n": b"CP\r\nat A\r\n"},
        4,
    ),
    "xor": (
        'start: "$", reply_start: "$", checksum: {type: xor, before: "*", skip: 1}',
        BOTH,
        5,
        {b"$S5*66\r\n": b"$OK*04\r\n", b"$R*52\r\n": b"$12*03\r\n"},
        12,
    ),
    "a block check after ETX": (
        r'start: "\x02", terminator: "\x03", checksum: {type: xor, as: byte, skip: 1, after_terminator: true}',
        BOTH,
        5,
        {b"\x02S5\x03\x65": b"\x02OK\x03\x07", b"\x02R\x03\x51": b"\x0212\x03\x00"},
        12,
    ),
    "a checksum that is the terminator": (
        r'terminator: "\r", checksum: {type: xor, as: byte}',
        BOTH,
        5,
        {b"S5\x66\r": b"OK\x04\r", b"R\x52\r": b"-11 \r\r"},
        -11,
    ),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_dialect_is_spoken_byte_for_byte(rig, wire, dialect):
    keys, value, setting, replies, reading = DIALECTS[dialect]
    script = Script(replies)
    experiment = run(rig, device(wire(script), value, keys), SET % setting)
    assert values_of(experiment) == {"y": pytest.approx(reading)}, (experiment["message"], script.pending)
    assert list(dict.fromkeys(script.heard)) == list(replies) and not script.pending


def test_a_field_that_rounds_reports_the_actual_setting(rig, wire):
    script = Script({b"S1.2e+01\r\n": b"OK\r\n", b"R\r\n": b"1\r\n"})
    value = 'v: {write: "S{:.1e}", ack: OK, read: R, limits: [-100, 100]}'
    assert run(rig, device(wire(script), value), SET % "x", x=12.34)["actual"] == {"x": 12}


def test_a_setting_that_does_not_fit_its_field_is_never_sent(rig, wire):
    script = Script({b"R\r\n": b"1\r\n"})
    value = 'v: {write: "S{:04X}", read: R, scale: 0.001, limits: [-100, 100]}'
    experiment = run(rig, device(wire(script), value), SET % "x", x=40)
    assert experiment["cause"] == "settings" and not script.pending and not script.heard


@pytest.mark.parametrize(
    ("keys", "replies", "words"),
    [
        ("", {b"R\r\n": b"9.9E37\r\n"}, "overflow"),
        ('errors: ["7*"]', {b"R\r\n": b"7001\r\n"}, "refused 'R': '7001'"),
        ("checksum: sum", {b"R52\r\n": b"1363\r\n"}, "wrong checksum"),
        ("echo: true", {b"R\r\n": b"85\r\n3.2\r\n"}, "is not the command"),
        ("prompt: '>'", {b"R\r\n": b"\n12\r\n"}, "cut short"),
        (r'reply_start: "\x02"', {b"R\r\n": b"2.5\r\n"}, "reply_start"),
    ],
)
def test_a_doubtful_reply_is_no_number(rig, wire, keys, replies, words):
    assert_failed(run(rig, device(wire(Script(replies)), "v: {read: R}", keys), SAMPLE), words)


@pytest.mark.parametrize("both", [b"\n85 C\r\n>\n3.2 C\r\n>", b"85 C\r\n>3.2 C\r\n>"])
def test_two_replies_before_a_prompt_are_not_one(rig, wire, both):
    devices = device(wire(Script({b"R\r\n": both})), 'v: {read: R, reply: "{} *"}', "prompt: '>'")
    assert_failed(run(rig, devices, SAMPLE), "more than one reply")


def test_a_clamped_setting_is_seen_in_its_ack(rig, wire):
    line = wire(Script({b"S9\r\n": b"S5\r\n"}))
    value = 'v: {write: "S{:d}", ack: "S{=}", read: R, limits: [0, 9]}'
    assert_failed(run(rig, device(line, value), SET % 9), "'S5'")


def test_addressed_devices_share_a_port_and_keep_their_pause(rig, wire):
    line = wire(Script({b"A\r\n": b"A 1\r\n", b"B\r\n": b"B 2\r\n"}))
    value = 'v: {read: "{address}", reply: "{address} {}"}'
    devices = "".join(device(line, value, f"address: {n.upper()}, pause: 0.05", name=n) for n in "ab")
    steps = "{sample: {value: a.v, output: y}}, {sample: {value: b.v, output: z}}"
    assert values_of(run(rig, devices, steps, "yz")) == {"y": 1, "z": 2}
    assert min(line.gaps) >= 0.05


REGISTER = "v: {holding: 2, type: int16, limits: [-9, 9]}"
FRAMINGS = pytest.mark.parametrize("rtu", [True, False], ids=["rtu", "tcp"])


def test_two_units_on_one_bus_get_their_silence(rig, wire):
    units = Units([1, 2], rtu=True)
    line = wire(units)
    devices = "".join(device(line, REGISTER, f"unit: {n}, baud: 2400", "modbus", f"u{n}") for n in (1, 2))
    steps = (
        "{set: {u1.v: -3, u2.v: 4}}, {sample: {value: u1.v, output: y}}, {sample: {value: u2.v, output: z}}"
    )
    assert values_of(run(rig, devices, steps, "yz")) == {"y": -3, "z": 4}
    assert len(line.gaps) >= 3 and min(line.gaps) >= 3.5 * 11 / 2400


@FRAMINGS
def test_a_device_with_only_functions_15_and_16(rig, wire, rtu):
    units = Units([1], rtu, functions=(1, 3, 15, 16))
    devices = device(wire(units, rtu), REGISTER + ", c: {coil: 3}", "write_multiple: true", "modbus")
    steps = "{set: {d.c: 1}}, {sample: {value: d.c, output: z}}, " + SET % -3
    assert values_of(run(rig, devices, steps, "yz")) == {"y": -3, "z": 1}
    assert units.units[1].getValues(3, 2) == [0xFFFD]


def test_an_exception_names_its_cause(rig, wire):
    line = wire(Units([1], rtu=True, functions=(3, 16)))
    assert_failed(run(rig, device(line, REGISTER, driver="modbus"), SET % 1), "try write_multiple")


@pytest.mark.parametrize(
    ("unit", "serial", "rtu"), [(0, False, False), (250, False, False), (250, True, True), (255, False, True)]
)
def test_unusual_units(rig, wire, unit, serial, rtu):
    units = Units([unit], rtu)
    devices = device(wire(units, serial), REGISTER, f"unit: {unit}, rtu: {str(rtu).lower()}", "modbus")
    assert values_of(run(rig, devices, SET % 7)) == {"y": 7}
    assert {heard for heard, _ in units.heard} == {unit}


@pytest.mark.parametrize(
    ("rtu", "field", "words"),
    [
        (True, "value", "another write"),
        (False, "address", "another write"),
        (True, "unit_id", "from unit 2"),
        (False, "unit_id", "from unit 2"),
        (False, "transaction_id", "no reply"),
        (True, None, "CRC"),
    ],
)
def test_a_write_is_confirmed_only_by_its_own_echo(rig, wire, rtu, field, words):
    units = Units([1], rtu)
    if field:
        units.tamper = lambda r: hasattr(r, field) and setattr(r, field, (getattr(r, field) + 1) % 65536)
    else:
        units.corrupt = lambda frame: frame[:-1] + bytes([frame[-1] ^ 1])
    assert_failed(run(rig, device(wire(units, rtu), REGISTER, driver="modbus"), SET % 7), words)


@FRAMINGS
def test_a_late_reply_is_never_taken_for_the_next(rig, wire, rtu):
    units = Units([1], rtu)
    units.units[1].setValues(4, 0, [85, 32])
    units.late = 1
    devices = device(wire(units, rtu), "v: {input: 0}, w: {input: 1}", driver="modbus")
    devices = devices.replace("retries: 1", "retries: 3")
    steps = SAMPLE + ", {sample: {value: d.w, output: z}}"
    assert values_of(run(rig, devices, steps, "yz")) == {"y": 85, "z": 32}


def test_a_converter_that_echoes_confirms_nothing_by_itself(rig, wire):
    assert_failed(run(rig, device(wire(bytes), REGISTER, "echo: true", "modbus"), SET % 7), "no reply")


STOP = "{set: {d.v: 0}}"


def stoppable():
    return Script({b"S0\r\n": b"OK\r\n", b"R\r\n": b"0\r\n"})


@pytest.mark.parametrize(
    ("keys", "baud", "inputs", "controls"),
    [
        ("baud: 14400, flow_control: rtscts", 14400, 0, termios.CRTSCTS),
        (
            "baud: 19200, flow_control: xonxoff, framing: 8N2",
            19200,
            termios.IXON | termios.IXOFF,
            termios.CSTOPB,
        ),
    ],
)
def test_the_port_is_set_as_asked(rig, wire, keys, baud, inputs, controls):
    script = stoppable()
    line = wire(script)
    start(rig, device(line, BOTH, keys), safe=STOP)
    until(lambda: script.heard)
    iflag, cflag, speed = line.mode()
    assert speed == baud
    assert iflag & (termios.IXON | termios.IXOFF) == inputs
    assert cflag & (termios.CRTSCTS | termios.CSTOPB) == controls


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ("dtr: true, rts: false", ["uart: exclusive", "uart: DTR high", "uart: RTS low"]),
        ("rs485: true", ["uart: RS-485 on"]),
        ("baud: 250000", ["cannot run at 250000 baud"]),
    ],
)
def test_what_is_asked_of_a_port_with_wires(rig, wire, keys, said):
    script = stoppable()
    preload = {
        "LD_PRELOAD": str(BIN.parent / "testbin" / "libfake_uart.so"),
        "ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0",
    }
    adapter = start(rig, device(wire(script), BOTH, keys), safe=STOP, env=preload)
    until(lambda: all(words in adapter.log.read_text() for words in said))
    if "baud" in keys:
        assert not script.heard and not script.pending
    else:
        until(lambda: script.heard)


def assert_refused(adapter):
    assert adapter.wait(PATIENCE) != 0 and "is taken" in adapter.log.read_text()


@pytest.mark.parametrize("serial", [True, False], ids=["port", "tcp"])
def test_a_line_is_locked_under_any_name_until_its_holder_dies(rig, wire, serial):
    script = stoppable()
    line = wire(script, serial)
    devices = device(line, BOTH.replace("limits", "verify: false, limits"))
    first = start(rig, devices, safe=STOP)
    until(lambda: script.heard)
    if serial:
        (rig.folder / "alias").symlink_to(line.path)
    aliased = devices.replace(line.path, "alias") if serial else devices.replace("127.0.0.1", "localhost")
    assert_refused(start(rig, aliased.replace("timeout", "baud: 300, timeout"), safe=STOP))
    assert script.heard.count(b"S0\r\n") == 1 and (not serial or line.mode()[2] == 9600)
    rig.kill(first)
    start(rig, aliased, safe=STOP)
    until(lambda: script.heard.count(b"S0\r\n") == 2)


def test_a_gateway_is_locked_unit_by_unit(rig, wire):
    units = Units([1, 2, 3], rtu=False)
    line = wire(units, serial=False)

    def on(unit, name="d"):
        return device(line, REGISTER, f"unit: {unit}", "modbus", name)

    start(rig, on(1) + on(2, "e"), safe=STOP)
    until(lambda: (1, 6) in units.heard)
    start(rig, on(3), safe=STOP)
    until(lambda: (3, 6) in units.heard)
    assert_refused(start(rig, on(2), safe=STOP))
    assert (2, 6) not in units.heard


@pytest.mark.parametrize(
    ("driver", "keys", "value", "words"),
    [
        ("modbus", "unit: 0", "input: 0", "broadcast"),
        ("modbus", "", "input: 0, unit: 0", "broadcast"),
        ("modbus", "unit: 256", "input: 0", "255"),
        ("modbus", "flow_control: xonxoff", "input: 0", "XON"),
        ("serial", "baud: 9600.5", "read: R", "baud"),
        ("serial", "rs485: true, rts: true", "read: R", "choose one"),
        ("serial", "pause: -1", "read: R", "pause"),
        ("serial", "checksum: md5", "read: R", "crc16"),
        ("serial", "prompt: ['']", "read: R", "a prompt is"),
        ("serial", "check: {line: E}", "read: R", "an ack"),
        ("serial", "", 'read: "{address}R"', "needs an address"),
        ("serial", "", 'read: R, reply: "{:X}"', "{:X} is no field"),
        ("serial", "", 'read: R, reply: "{_}"', "reply needs {}"),
        ("serial", "", 'read: R, reply: "{} {unit}"', "units"),
        ("serial", "", 'write: "{:4q}"', "write needs {}"),
        ("serial", "", 'write: "{:3.2f}"', "too narrow"),
        ("serial", "", 'write: "{:d}", decimals: 2', "plain"),
        ("serial", "", 'write: "{:02d}", labels: {a: 1.5}', "does not fit"),
    ],
)
def test_what_cannot_work_is_refused_at_load(tmp_path, driver, keys, value, words):
    entry = f"driver: {driver}, port: none, values: {{v: {{{value}}}}}, {keys}"
    (tmp_path / "r.yaml").write_text(f"steps: []\nsafe: []\ndevices:\n  d: {{{entry}}}\n")
    done = subprocess.run(
        [BIN / "labhelm-rig", tmp_path / "r.yaml", "--dry-run"], capture_output=True, text=True, check=False
    )
    assert done.returncode == 2 and words in done.stderr and re.search(r"r\.yaml:4:", done.stderr)
