"""CSV in and out, with and without a controller."""

import csv
import io
import json

import msgpack
import pytest
import zmq
from rig import LINE, PATIENCE, data_file

SCREEN = """name: screen
parameters:
  temperature: {range: [20, 120], unit: °C}
  additive: {choices: [None, café]}
outputs:
  yield: {goal: maximize, unit: "%"}
  NA: {max: 5}
"""
CLEAN = "temperature,additive,yield,NA\n40.5,None,12.25,1\n80,café,55.5,\n100,None,70.75,9.5\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16-tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n").rstrip().encode(),
    "decimal-commas": EUROPEAN.encode(),
    "title": ("Screen of 3 May;;;\n;;;\n" + EUROPEAN).encode(),
    "second-header": CLEAN.replace("NA\n", "NA\n°C,,%,\n").encode(),
    "blank-rows": CLEAN.replace("\n80", "\n\n,,,\n80").encode(),
    "loose-names": CLEAN.replace(
        "temperature,additive,yield", " Temperature (°C) ,ADDITIVE,Yield /%"
    ).encode(),
    "decomposed": CLEAN.replace("é", "e\u0301").encode(),
    "dashes": CLEAN.replace("NA\n", "NA\n-,,-,-\n").encode(),
    "n/a": CLEAN.replace("55.5,", "55.5,n/a").encode(),
    "div0": CLEAN.replace("55.5,", "55.5,#DIV/0!").encode(),
}


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text.lstrip("\ufeff"))))


def import_text(rig, content, *words, status=0):
    (rig.folder / "in.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return rig.labhelm("import", "in.csv", *words, status=status).stderr


def essence(client):
    keys = ("parameters", "actual", "values", "state", "cause", "excluded")
    return [{key: e[key] for key in keys} for e in client.experiments()]


@pytest.mark.parametrize("how", SAVED)
def test_a_file_gives_the_same_rows_however_it_was_saved(rig, how):
    client = rig.serve(SCREEN)
    import_text(rig, SAVED[how])
    found = [
        (*e["parameters"].values(), *(v[0]["value"] for v in e["values"].values()))
        for e in client.experiments()
    ]
    assert found == [(40.5, "None", 12.25, 1), (80, "café", 55.5), (100, "None", 70.75, 9.5)]
    assert "0 rows added" in import_text(rig, CLEAN)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"PK\x03\x04" + bytes(40), "save the sheet as CSV"),
        ("temperature,yield\n40,1\n", "additive"),
        (CLEAN.encode() + b"50,caf\xe9,1,1\n", "encodings are mixed"),
        ("temperature,additive,Yield,YIELD\n40,None,1,2\n", "YIELD"),
        ("temperature;additive;yield\n40;None;1,234\n50;None;1.5\n60;None;2,5\n", "1,234"),
        ('temperature,additive,yield\n40,"None,1\n', "quote"),
        ("temperature (K),additive,yield\n300,None,1\n", "°C"),
    ],
)
def test_an_unreadable_file_names_the_cause(rig, content, words):
    client = rig.serve(SCREEN)
    assert words in import_text(rig, content, status=2)
    assert client.experiments() == []


def test_an_import_is_all_or_nothing_and_replaces_the_initial_design(rig):
    client = rig.serve(LINE + "initial: 10")
    good = "".join(f"{i / 3:.3f},{-((i / 3 - 6.2) ** 2):.3f}\n" for i in range(30))
    content = "x,y\n" + good + "oops,1\n2,twelve\n"
    message = import_text(rig, content, status=2)
    assert "in.csv:32" in message and "in.csv:33" in message and client.experiments() == []
    assert "30 rows added" in import_text(rig, content, "--skip-bad-rows")
    assert client("recommend")["recommendation"]["parameters"]["x"] == pytest.approx(6.2, abs=0.05)
    assert abs(client.take()[0]["parameters"]["x"] - 6.2) < 1


def test_an_export_reads_back_unchanged_and_holds_no_formula(rig):
    labels = ["=1+1", "-x", "@a", "'quoted", 'b,"c"', "+1"]
    text = f"name: n\nparameters: {{'=x': {{range: [-1, 0.3]}}, s: {{choices: {json.dumps(labels)}}}}}\noutputs: {{y: {{goal: maximize}}}}"
    client = rig.serve(text)
    for i, label in enumerate(labels):
        readings = [{"value": -1 / 3, "sd": 0.1}, 1e-300][: i % 2 + 1]
        client(
            "tell",
            parameters={"=x": 0.3 if i else -1, "s": label},
            values={"y": readings},
            actual={"=x": 0.1 + 0.2},
        )
    client("tell", parameters={"=x": 0, "s": "-x"}, cause="settings")
    client("exclude", experiment=2)
    client.take()
    rig.labhelm("export", "out.csv")
    exported, before = (rig.folder / "out.csv").read_text(), essence(client)
    for row in csv.reader(io.StringIO(exported)):
        for cell in row:
            assert not cell.startswith(("=", "@", "+", "-x"))
    assert "0 rows added, 0 completed" in import_text(rig, exported)
    rig.kill()
    rig.state = rig.folder / "second"
    client = rig.serve()
    import_text(rig, exported)
    assert essence(client) == before


def test_an_import_whose_reply_is_lost_still_says_what_it_added(rig):
    client, relay = rig.serve(LINE), rig.socket(zmq.ROUTER)
    relay.rcvtimeo = 1000 * PATIENCE
    relay.bind(f"{rig.control}-relay")
    (rig.folder / "in.csv").write_text("x,y\n1,2\n3,4\n")
    process = rig.start("labhelm", "import", "in.csv", "--control", f"{rig.control}-relay")
    request = {}
    while request.get("op") != "import":
        *route, body = relay.recv_multipart()
        request = msgpack.unpackb(body)
        for _ in range(2):
            client.socket.send(body)
            reply = client.receive(request["id"])
        relay.send_multipart([*route, msgpack.packb(reply)])
    assert process.wait(PATIENCE) == 0 and "2 rows added" in process.log.read_text()


def test_a_large_import_comes_in_parts(rig):
    client = rig.serve(LINE + "method: {acquisition: random}")
    assert "12000 rows added" in import_text(
        rig, "x,y\n" + "".join(f"{i / 1200},{i % 7}\n" for i in range(12000))
    )
    assert "20,000" in import_text(rig, "x,y\n" + "".join(f"{i / 1200},9\n" for i in range(9000)), status=2)
    assert client("status")["counts"]["done"] == 12000


def test_a_chemist_needs_only_a_spreadsheet(rig):
    rig.file.write_text(LINE)
    sheet = rig.folder / "results.csv"
    sheet.write_text("x,y\n")
    for _ in range(5):
        for row in rows_of(rig.labhelm("suggest", rig.file, "--data", sheet, "--count", 3).stdout):
            sheet.write_text(f"{sheet.read_text()}{row['x']},{-((float(row['x']) - 7) ** 2)}\n")
    advice = json.loads(rig.labhelm("recommend", rig.file, "--data", sheet, "--json").stdout)
    assert advice["recommendation"]["parameters"]["x"] == pytest.approx(7, abs=0.05)
    first = rig.labhelm("suggest", rig.file, "--data", sheet).stdout
    sheet.write_text(f"{sheet.read_text()}{rows_of(first)[0]['x']},\n")
    assert rig.labhelm("suggest", rig.file, "--data", sheet).stdout != first


def test_a_pool_is_used_once_through(rig):
    (rig.folder / "pool.csv").write_text(
        "Alloy;Cu\n" + "".join(f"{'AB'[i % 2]};0,{i + 1}\n" for i in range(7))
    )
    client = rig.serve(
        "name: p\nparameters: {alloy: {}, cu: {}}\noutputs: {y: {goal: maximize}}\ncandidates: pool.csv\ninitial: 2"
    )
    seen = []
    while orders := client.take(2):
        for order in orders:
            seen.append(tuple(order["parameters"].values()))
            client("report", experiment=order["id"], values={"y": order["parameters"]["cu"]})
    assert sorted(seen) == sorted(("AB"[i % 2], (i + 1) / 10) for i in range(7))
    assert client("status")["reason"] == "exhausted"


def test_init_writes_a_file_that_works(rig):
    rig.labhelm("init", "plain.yaml")
    assert rows_of(rig.labhelm("suggest", "plain.yaml").stdout)
    assert "exists" in rig.labhelm("init", "plain.yaml", status=2).stderr
    (rig.folder / "old.csv").write_text("Temp (°C);Solvent;Yield /%\n40;no;1,5\n60;a: b;7\n80;no;3\n")
    rig.labhelm("init", "own.yaml", "--data", "old.csv")
    assert list(rows_of(rig.labhelm("suggest", "own.yaml", "--data", "old.csv").stdout)[0]) == [
        "Temp",
        "Solvent",
    ]


SUZUKI = ("catalyst t_res temperature catalyst_loading", "ton")


@pytest.mark.parametrize(
    ("pattern", "parameters", "goal", "count"),
    [
        ("ch_activation/*.csv", "Solvent Ligand ResT Temp Mol%", "Yield", 23),
        ("direct_arylation/*.csv", "base ligand solvent concentration temperature", "yield", 1728),
        ("fullerenes/*.csv", "time excess temperature", "NA", 246),
        *[(f"reizman_suzuki/*_{case}.csv", *SUZUKI, 97 if case == 4 else 96) for case in (1, 2, 3, 4)],
    ],
)
def test_published_tables_import_unedited(rig, pattern, parameters, goal, count):
    table = data_file(pattern)
    campaign = {
        "name": "t",
        "parameters": {name: {} for name in parameters.split()},
        "candidates": str(table),
    }
    client = rig.serve(json.dumps({**campaign, "outputs": {goal: {"goal": "maximize"}}}))
    rig.labhelm("import", table)
    assert client("status")["counts"]["done"] == count
    assert "0 rows added" in rig.labhelm("import", table).stderr
