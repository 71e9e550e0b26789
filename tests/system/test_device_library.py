"""Each model of adapters/device/models, against an emulation that answers as the model's source says."""

import os
import re
from dataclasses import dataclass, field

import pytest
from devices import Cable
from rig import ROOT
from trials import Trials, line_about, output, run_once


@dataclass
class Case:
    end: str  # of a command
    settings: dict  # value: (what the recipe sets, the command that must be heard)
    readings: dict  # value: what must be stored
    replies: dict  # command: its reply. Those of `settings` that are not here get none
    refusal: tuple = ()  # (value, its query, a reply that is no reading)
    keys: list = field(default_factory=list)
    model: str = ""


def harvard(address):
    def text(line):
        return f"\n{address}{':' if address else ''}{line}\r\n{address}:"

    return Case(
        "\r\n",
        {
            "diameter": (14.567, f"{address}diameter 14.5670 mm"),
            "flow": (0.25, f"{address}irate 0.25000 m/m"),
            "running": ("on", f"{address}irun"),
        },
        {"flow": 0.25},
        {
            f"{address}diameter 14.5670 mm": f"\n{address}:",
            f"{address}diameter": text("14.5670 mm"),
            f"{address}irate 0.25000 m/m": f"\n{address}T*",
            f"{address}irate": text("250 ul/min"),
            f"{address}irun": f"\n{address}>",
        },
        ("flow", f"{address}irate", text("Command error: 7 ml/min")),
        [f'address: "{address}"'] if address else [],
        "harvard-elite",
    )


FRAME = "A +014.70 +025.10 +012.61 +012.48 012.50 N2      "
CASES = {
    "ika-namur": Case(
        "\r\n",
        {
            "setpoint": (60, "OUT_SP_1 60"),
            "speed_setpoint": (300, "OUT_SP_4 300"),
            "heater": ("on", "START_1"),
            "stirrer": ("off", "STOP_4"),
        },
        {"temperature": 59.5, "plate_temperature": 81.2, "speed": 298},
        {
            "IN_SP_1": "60.0 1\r\n",
            "IN_SP_4": "300.0 4\r\n",
            "IN_PV_1": "59.5 1\r\n",
            "IN_PV_2": "81.2 2\r\n",
            "IN_PV_4": "298.0 4\r\n",
        },
        ("temperature", "IN_PV_1", "298.0 4\r\n"),
    ),
    "julabo": Case(
        "\r",
        {"setpoint": (-12.5, "OUT_SP_00 -12.5"), "running": ("on", "OUT_MODE_05 1")},
        {"temperature": -12.43},
        {"IN_SP_00": "-12.50\r\n", "IN_MODE_05": "1\r\n", "IN_PV_00": "-12.43\r\n"},
        ("temperature", "IN_PV_00", "---.--\r\n"),
        ["pause: 0.01"],
    ),
    "huber": Case(
        "\r\n",
        {"setpoint": (-20.5, "{M00F7FE"), "running": ("on", "{M140001")},
        {"setpoint": -20.5, "temperature": 76.32, "process_temperature": -2},
        {
            "{M00F7FE": "{S00F7FE\r\n",
            "{M00****": "{S00F7FE\r\n",
            "{M140001": "{S140001\r\n",
            "{M01****": "{S011DD0\r\n",
            "{M07****": "{S07FF38\r\n",
        },
        ("process_temperature", "{M07****", "{S07C504\r\n"),
    ),
    "knauer-azura": Case(
        "\n\r",
        {"control": ("remote", "REMOTE:1"), "flow": (1.25, "FLOW:1250"), "running": ("on", "ON")},
        {"flow": 1.25, "pressure": 42},
        {
            "REMOTE:1": "REMOTE:OK\r",
            "FLOW:1250": "FLOW:OK\r",
            "FLOW?": "FLOW:1250\r",
            "ON": "ON:OK\r",
            "PRESSURE?": "PRESSURE:42\r",
        },
        ("pressure", "PRESSURE?", "ERROR:1\r"),
    ),
    "harvard-elite": harvard(""),
    "harvard-elite-01": harvard("01"),
    "new-era": Case(
        "\r",
        {
            "diameter": (14.43, "00DIA14.43"),
            "flow": (0.5, "00RAT30.00MH"),
            "direction": ("infuse", "00DIRINF"),
            "start": ("now", "00RUN"),
            "stop": ("now", "00STP"),
        },
        {"flow": 0.5},
        {
            "00DIA14.43": "\x0200S\x03",
            "00DIA": "\x0200S14.43\x03",
            "00RAT30.00MH": "\x0200S\x03",
            "00RAT": "\x0200I500.0UM\x03",
            "00DIRINF": "\x0200S\x03",
            "00RUN": "\x0200I\x03",
            "00STP": "\x0200S?NA\x03",
        },
        ("flow", "00RAT", "\x0200A?S\x03"),
    ),
    "alicat": Case(
        "\r",
        {"setpoint": (12.5, "AS12.50")},
        {"pressure": 14.7, "temperature": 25.1, "volumetric_flow": 12.61, "mass_flow": 12.48},
        {"AS12.50": FRAME + "\r", "A": FRAME + "\r"},
        ("mass_flow", "A", FRAME + "MOV\r"),
    ),
    "vici": Case(
        "\r",
        {"position": (10, "GO10")},
        {"position": 10},
        {"CP": "Position is  = 10\r"},
        ("position", "CP", "CP = Bad command\r"),
    ),
    "mt-sics": Case(
        "\r\n",
        {"zero": ("now", "ZI")},
        {"weight": -0.0082, "weight_now": 0.68},
        {"ZI": "ZI S\r\n", "S": "S S    -0.0082 g\r\n", "SI": "S D      680.0 mg\r\n"},
        ("weight", "S", "S +\r\n"),
    ),
    "scpi": Case(
        "\n",
        {
            "voltage_setpoint": (12.5, ":SOUR:VOLT 12.5000"),
            "current_setpoint": (0.25, ":SOUR:CURR 0.250000"),
            "output": ("on", "OUTP 1"),
        },
        {"voltage": 12.49, "current": 7.6e-6, "resistance": 1100},
        {
            "SYST:ERR?": '+0,"No error"\n',
            ":SOUR:VOLT?": "+12.500\n",
            ":SOUR:CURR?": "+0.250\n",
            "OUTP?": "1\n",
            ":MEAS:VOLT?": "+1.24900000E+01\n",
            ":MEAS:CURR?": "+7.60000000E-06\n",
            "MEAS:RES? DEF,DEF": "+1.10000000E+03\n",
        },
        ("resistance", "MEAS:RES? DEF,DEF", "+9.90000000E+37\n"),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_model_speaks_as_its_source_says(rig, name):
    case, cable, heard = CASES[name], Cable(rig.folder, serial=False), []
    replies = dict(case.replies)

    def talk(descriptor):
        pending = ""
        while cable.ready(descriptor) and (chunk := os.read(descriptor, 256)):
            *lines, pending = (pending + chunk.decode()).split(case.end)
            for line in lines:
                heard.append(line)
                os.write(descriptor, replies.get(line, "").encode())

    keys = [f"model: {case.model or name}", cable.connection, "timeout: 0.3", *case.keys]
    numbers = [value for value, (setting, _) in case.settings.items() if not isinstance(setting, str)]
    limits = ", ".join(
        f"{value}: {{limits: [{-30 * (case.settings[value][0] < 0)}, 300]}}" for value in numbers
    )
    recipe = f"devices:\n  d: {{{', '.join(keys)}, values: {{{limits}}}}}\nignore: [x]\nsafe: []\nsteps:\n"
    recipe += "".join(f"  - set: {{d.{value}: {to}}}\n" for value, (to, _) in case.settings.items())
    recipe += "".join(f"  - sample: {{value: d.{value}, output: {value}}}\n" for value in case.readings)
    cable.plug(talk)
    try:
        trials = Trials(rig, recipe, case.readings)
        experiment = trials.run(1)
        assert {value: output(experiment, value) for value in case.readings} == pytest.approx(case.readings)
        commands = [command for _, command in case.settings.values()]
        assert [line for line in heard if line in commands] == commands
        assert set(heard) == {*commands, *replies}
        rig.kill(trials.adapter)

        value, query, refusal = case.refusal
        replies[query] = refusal
        status, printed = run_once(rig, recipe.replace("timeout:", "retries: 0, timeout:"), "--probe")
        assert status == 1 and "FAILED" in line_about(f"d.{value}", printed), printed
    finally:
        cable.pull()


def test_every_model_is_tested_and_listed_and_leaves_the_limits_to_the_user(rig):
    models = {path.stem: path.read_text() for path in (ROOT / "adapters/device/models").glob("*.yaml")}
    assert set(models) == {case.model or name for name, case in CASES.items()}
    for name, text in models.items():
        assert f"| `{name}` |" in (ROOT / "docs/devices.md").read_text()
        assert len(re.findall(r"^(title|source|tried): ", text, re.M)) == 3 and "limits:" not in text
    recipe = "devices:\n  d: {model: huber, port: tty}\nsteps:\n  - set: {d.setpoint: 20}\nsafe: []\n"
    status, printed = run_once(rig, recipe, "--dry-run")
    assert status == 2 and "limits" in printed
