"""The dashboard in headless Chromium, and its server without a browser."""

import http.client
import json
import math
import os
import random
import re
import shutil
import socket
import subprocess
from pathlib import Path

import pytest
import zmq
from rig import GRAMACY, LINE, PATIENCE, free_port, until
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.action_chains import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

EVIL = "<img src=x onerror=alert(1)></script>"
CAMPAIGN = {
    "name": "<b>bold",
    "parameters": {
        "t": {"range": [20, 120], "unit": EVIL},
        "dose": {"range": [0.01, 1], "scale": "log"},
        EVIL: {"choices": [EVIL, "water"]},
    },
    "outputs": {"constructor": {"goal": "maximize"}, "impurity": {"max": 0.5}},
    "approval": True,
}


def serve(rig, text):
    """Returns a client, and the address that the controller printed."""
    rig.web = f"127.0.0.1:{free_port()}"
    client = rig.serve(text)
    return client, re.search(r"dashboard: (\S+)", rig.controller.log.read_text())[1]


def fetch(rig, path, body=None, **headers):
    connection = http.client.HTTPConnection(rig.web, timeout=PATIENCE)
    connection.request("POST" if body else "GET", path, body and json.dumps(body), headers)
    reply = connection.getresponse()
    result = reply.status, reply.read().decode()
    connection.close()
    return result


@pytest.fixture
def browser(tmp_path):
    options = webdriver.ChromeOptions()
    for argument in (
        "--headless=new",
        "--no-sandbox",
        "--window-size=1280,1000",
        "--disable-background-networking",
    ):
        options.add_argument(argument)
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.add_experimental_option("prefs", {"download.default_directory": str(tmp_path)})
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    driver = webdriver.Chrome(
        service=Service(shutil.which("chromedriver"), port=free_port()), options=options
    )
    yield driver
    driver.quit()


def text_of(browser, name):
    return browser.execute_script("return document.getElementById(arguments[0]).innerText", name)


def press(browser, label):
    script = "const b = [...document.querySelectorAll('button')].find(b => b.innerText.startsWith(arguments[0])); b?.click(); return !!b"
    until(lambda: browser.execute_script(script, label), label)


def drawn(browser):
    """How many canvases show more than axes: some pixel of each has a colour."""
    return browser.execute_script("""
        return [...document.querySelectorAll('canvas')].filter(c => {
            if (!c.width || !c.height) return false;
            const copy = new OffscreenCanvas(c.width, c.height).getContext('2d');
            copy.drawImage(c, 0, 0);
            return copy.getImageData(0, 0, c.width, c.height).data.some(
                (red, i, all) => i % 4 === 0 && all[i + 3] > 200 && Math.abs(red - all[i + 2]) > 60);
        }).length""")


def fill(client, count):
    rng = random.Random(1)
    for _ in range(count):
        t, dose, label = rng.uniform(20, 120), 10 ** rng.uniform(-2, 0), rng.choice([EVIL, "water"])
        values = {"constructor": math.sin(t / 40) + dose, "impurity": dose * t / 80}
        client("tell", parameters={"t": t, "dose": dose, EVIL: label}, values=values)


def look(browser, name):
    """Nothing may stick out sideways. With LABHELM_SCREENSHOTS set, the pictures are kept there."""
    for width in (1280, 390):
        metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        until(
            lambda width=width: browser.execute_script("return document.documentElement.scrollWidth")
            <= width,
            "the layout",
        )
        if folder := os.environ.get("LABHELM_SCREENSHOTS"):
            metrics["height"] = browser.execute_script("return document.body.scrollHeight")
            browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
            browser.execute_async_script("requestAnimationFrame(() => requestAnimationFrame(arguments[0]))")
            browser.save_screenshot(str(Path(folder, f"{name}-{width}.png")))


def open_learned(browser):
    press(browser, "What it has learned")
    until(lambda: "%" in text_of(browser, "importance"), "the shares")


def slide(browser, index, stop):
    """Moves a what-if slider. Returns the settings that the panel then shows, and its text."""
    return browser.execute_async_script(
        """const [index, stop, done] = arguments, controls = [...whatIf.controls.values()];
        controls[index].input.value = stop;
        controls[index].input.dispatchEvent(new Event('input'));
        const shown = ({input, readout}) => input.selectedOptions?.[0].text ?? parseFloat(readout.textContent);
        const look = () => ($('whatif').ariaBusy === 'true' ? setTimeout(look, 10) : done([controls.map(shown), $('whatif').innerText]));
        look();""",
        index,
        stop,
    )


def assert_predicts(text, output, prediction):
    shown, truth = float(re.search(rf"{output}\t(\S+)", text)[1]), prediction["outputs"][output]
    assert shown == pytest.approx(truth["mean"], abs=0.06 * (truth["high"] - truth["low"]) + 2e-3)


def test_a_live_campaign(rig, browser):
    client, address = serve(rig, json.dumps(CAMPAIGN))
    browser.get(address)
    until(lambda: text_of(browser, "health") == "No adapter")
    look(browser, "empty")
    fill(client, 20)
    client("tell", parameters={"t": 30, "dose": 1, EVIL: EVIL}, cause="settings")
    until(lambda: drawn(browser) == 6 and "Recommended" in text_of(browser, "advice"), "the charts")
    assert EVIL in text_of(browser, "table") and text_of(browser, "name") == "<b>bold"
    assert not browser.find_elements(By.TAG_NAME, "img") and "token" not in browser.current_url
    look(browser, "mixed")
    advised = client("recommend")["recommendation"]["parameters"]
    until(
        lambda: f"{advised['t']:g}" in text_of(browser, "best") and "one run" in text_of(browser, "sure-note")
    )
    marks = browser.execute_script("return Chart.getChart('map').data.datasets[1].pointStyle")
    impurities = [e["values"]["impurity"][0]["value"] for e in client.experiments()[:20]]
    assert marks == ["triangle" if value > 0.5 else "circle" for value in impurities] + ["crossRot"]
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    open_learned(browser)
    assert re.search(r"impurity\s+dose\s+[6-9]\d%", text_of(browser, "importance"))
    slide(browser, 0, 999)
    settings, text = slide(browser, 1, 999)
    assert settings[:2] == [120, 1] and "over the limit of 0.5" in text and "rules allow" in text
    assert_predicts(
        text,
        "impurity",
        client("predict", parameters=dict(zip(CAMPAIGN["parameters"], settings, strict=True))),
    )
    browser.execute_script("$('parallel').scrollIntoView()")
    script = (
        "return Chart.getChart($('limits').querySelector('canvas'))?.data.datasets.at(-1).data.map(p => p.x)"
    )
    assert until(lambda: browser.execute_script(script)) == [value for value in impurities if value > 0.5]
    until(lambda: text_of(browser, "parallel-note").startswith("20 runs"))
    canvas = browser.find_element(By.ID, "parallel")
    drag = ActionChains(browser, 0).move_to_element_with_offset(canvas, round(-0.4 * canvas.size["width"]), 0)
    drag.click_and_hold().move_by_offset(0, -145).release().perform()
    hot = sum(e["parameters"]["t"] > 70 for e in client.experiments()[:20])
    assert text_of(browser, "parallel-note").startswith(f"{hot} of 20 runs picked")
    assert not browser.find_elements(By.TAG_NAME, "img")
    look(browser, "learned")
    press(browser, "Overview")
    Select(browser.find_element(By.ID, "map-y")).select_by_index(2)
    until(lambda: browser.execute_script("return campaign.survey.map.axes[1]") == EVIL)

    press(browser, "Exclude")
    until(lambda: client.experiment(21)["excluded"])
    until(lambda: client("take", wait=0)["reason"] == "approval")
    press(browser, "Approve")
    assert client.take()[0]["id"] == 22
    press(browser, "Pause")
    until(lambda: text_of(browser, "state") == "paused")
    assert client("status")["state"] == "paused"

    press(browser, "constructor")
    best = max(client.experiments()[:20], key=lambda e: e["values"]["constructor"][0]["value"])
    assert text_of(browser, "table").split("\n")[1].split("\t")[0] == str(best["id"])
    press(browser, "Download")
    assert until(lambda: next(rig.folder.glob("*.csv"), None)).read_text() == rig.labhelm("export").stdout
    assert browser.get_log("browser") == []

    rig.kill()
    until(lambda: text_of(browser, "state") == "unreachable")
    client = rig.serve()
    until(lambda: text_of(browser, "state") == "paused")
    press(browser, "Resume")
    until(lambda: client("status")["state"] == "running")
    assert [entry for entry in browser.get_log("browser") if entry["source"] != "network"] == []


def test_without_the_token_the_page_asks_for_it(rig, browser):
    client, address = serve(rig, LINE)
    plain, _, token = address.partition("#token=")
    browser.get(plain)
    press(browser, "Pause")
    until(browser.find_element(By.ID, "token").is_displayed)
    assert client("status")["state"] == "running"
    browser.find_element(By.ID, "token").send_keys(token + "\n")
    press(browser, "Pause")
    until(lambda: client("status")["state"] == "paused")


def test_a_report_needs_no_controller(rig, browser):
    fill(rig.serve(json.dumps(CAMPAIGN)), 12)
    rig.kill()
    rig.labhelm("report", "--state", rig.state, "report.html")
    browser.get((rig.folder / "report.html").as_uri())
    until(lambda: drawn(browser) == 6)
    assert EVIL in text_of(browser, "table") and not browser.find_elements(By.TAG_NAME, "img")
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    open_learned(browser)
    client = rig.serve()
    for index, stop in ((0, 0), (2, 1), (1, 999), (2, 0)):
        settings, text = slide(browser, index, stop)
        truth = client("predict", parameters=dict(zip(CAMPAIGN["parameters"], settings, strict=True)))
        assert_predicts(text, "constructor", truth)
    assert settings == [20, 1, EVIL]


@pytest.mark.plain
def test_what_if_keeps_a_mixture_whole(rig, browser):
    parts = {name: {"range": [0, 1]} for name in "abc"}
    rules, outputs = ["a + b + c == 1", "a <= 0.8"], {"y": {"goal": "maximize"}}
    client, address = serve(
        rig, json.dumps({"name": "mix", "parameters": parts, "rules": rules, "outputs": outputs})
    )
    for a, b in ((i / 5, j / 5) for i in range(5) for j in range(6 - i)):
        y = b - 9 * (a - 0.3) ** 2 - 5 * (b - 0.3) ** 2
        client("tell", parameters={"a": a, "b": b, "c": max(1 - a - b, 0)}, values={"y": y})
    rig.labhelm("report", "report.html")
    for page, stop in ((address, 120), ((rig.folder / "report.html").as_uri(), 20)):
        browser.get(page)
        open_learned(browser)
        settings, text = slide(browser, 0, stop)
        assert 0.55 < settings[0] < 0.65 and sum(settings) == pytest.approx(1, abs=1e-3)
        assert_predicts(text, "y", client("predict", parameters=dict(zip("abc", settings, strict=True))))
        text = slide(browser, 0, 999)[1]
        assert "do not allow" in text and "Predicted" not in text
    assert "one slider moves at a time" in text_of(browser, "whatif-note")


def click_point(browser, label, index):
    """Clicks on the front's chart with the mouse, and returns where that point stands."""
    script = """
        const chart = Chart.getChart('front'), set = chart.data.datasets.findIndex(s => s.label === arguments[0]);
        const spot = chart.getDatasetMeta(set).data[arguments[1]], {x, y} = chart.data.datasets[set].data[arguments[1]];
        return [spot.x - chart.width / 2, spot.y - chart.height / 2, x, y]"""
    right, down, *place = browser.execute_script(script, label, index)
    canvas = browser.find_element(By.ID, "front")
    ActionChains(browser, 0).move_to_element_with_offset(canvas, round(right), round(down)).click().perform()
    return place


@pytest.mark.plain
def test_several_goals(rig, browser):
    def campaign(*solvents):
        outputs = {
            "yield": {"goal": "maximize", "unit": "%"},
            EVIL: {"goal": "minimize"},
            "size": {"goal": {"target": 3}},
            "impurity": {"max": 0.8},
        }
        parameters = {"t": {"range": [0, 1]}, "solvent": {"choices": solvents}}
        return json.dumps({"name": "front", "parameters": parameters, "outputs": outputs})

    client, address = serve(rig, campaign("water", EVIL, "DCM"))
    browser.get(address)
    until(lambda: "Waiting for results" in text_of(browser, "front-note"))
    rng = random.Random(1)
    for i in range(15):
        t, solvent = i / 14, ("water", EVIL, "DCM")[i % 3]
        values = {"yield": 90 * t - 8 * (i % 3), EVIL: 1 + 9 * t * t, "size": 2 + t, "impurity": t}
        noisy = {name: value * rng.gauss(1, 0.04) for name, value in values.items()}
        client("tell", parameters={"t": t, "solvent": solvent}, values=noisy)
    rig.kill()
    client = rig.serve(campaign("water", EVIL))
    found = client("recommend")
    browser.refresh()
    until(lambda: "Recommended" in text_of(browser, "advice") and drawn(browser) == 6, "the charts")
    assert all(goal in text_of(browser, "sure") for goal in ("yield", EVIL, "size"))
    rows = [row.split("\t") for row in text_of(browser, "table").split("\n")]
    assert {int(row[0]) for row in rows if row[1:2] == ["yes"]} == set(found["observed_front"])
    on_map = browser.execute_script("return Chart.getChart('map').data.datasets[1].data.map(p => p.y)")
    assert on_map == [0, 1, 2] * 5, "the runs with the retired label have a row of their own"
    assert f'front="predicted"}} {len(found["front"])}\n' in fetch(rig, "/metrics")[1]

    Select(browser.find_element(By.ID, "front-y")).select_by_index(0)
    first = next(point for point in found["front"] if not point["compromise"])
    assert click_point(browser, "predicted front", 0) == [
        first["outputs"][g]["mean"] for g in (EVIL, "yield")
    ]
    until(lambda: f"t\t{first['parameters']['t']:g}\t" in text_of(browser, "advice"))
    browser.execute_script("const b = document.getElementById('queue'); b.click(); b.click()")
    until(lambda: text_of(browser, "queue") == "Queued as run 16")
    assert [e["parameters"] for e in client.experiments()[15:]] == [first["parameters"]]
    assert not browser.find_elements(By.TAG_NAME, "img")
    assert [entry for entry in browser.get_log("browser") if entry["source"] != "network"] == []
    look(browser, "front")

    rig.kill()
    rig.labhelm("report", "--state", rig.state, "report.html")
    browser.get((rig.folder / "report.html").as_uri())
    until(lambda: drawn(browser) == 6)
    browser.find_element(By.ID, "choice").send_keys(Keys.END)
    assert f"Run {found['observed_front'][-1]}" in text_of(browser, "advice")
    assert not browser.find_element(By.ID, "queue").is_displayed()


@pytest.mark.plain
def test_five_thousand_rows(rig, browser):
    _, address = serve(rig, GRAMACY.replace(", noise: 0", ""))
    rng, rows = random.Random(1), ["x1,x2,f,g1,g2"]
    for _ in range(5000):
        a, b = rng.random(), rng.random()
        truth = (-a - b, math.sin(2 * math.pi * (a * a - 2 * b)) / 2 + a + 2 * b - 1.5, 1.5 - a * a - b * b)
        rows.append(",".join(map(str, (a, b, *(rng.gauss(value, 0.02) for value in truth)))))
    (rig.folder / "old.csv").write_text("\n".join(rows))
    rig.labhelm("import", "old.csv")
    browser.get(address)
    until(lambda: text_of(browser, "page") == "1 to 25 of 5000" and drawn(browser) == 5)
    press(browser, "Next")
    assert text_of(browser, "page") == "26 to 50 of 5000" and browser.get_log("browser") == []
    look(browser, "large")
    press(browser, "What it has learned")
    browser.execute_script("$('parallel').scrollIntoView()")
    until(lambda: text_of(browser, "parallel-note").startswith("5000 runs"))
    assert "an even sample" in text_of(browser, "parallel-note")


def test_token_host_and_origin_are_checked(rig):
    client, address = serve(rig, LINE)
    bearer = {"Authorization": "Bearer " + address.partition("=")[2]}
    assert (rig.state / "token").stat().st_mode & 0o777 == 0o600
    for status, body, headers in [
        (401, {"op": "pause"}, {}),
        (401, {"op": "enqueue", "parameters": {"x": 1}}, {}),
        (401, {"op": "pause"}, {"Authorization": "Bearer " + "0" * 32}),
        (403, {"op": "pause"}, {**bearer, "Origin": "http://elsewhere.invalid"}),
        (403, {"op": "pause"}, {**bearer, "Origin": "null"}),
        (403, {"op": "status"}, {"Host": "elsewhere.invalid"}),
        (400, {"op": "stop"}, bearer),
    ]:
        assert fetch(rig, "/api", body, **headers)[0] == status
    assert client("status")["state"] == "running" and fetch(rig, "/../journal.db")[0] == 404
    assert fetch(rig, "/api", {"op": "pause"}, **bearer, Origin=f"http://{rig.web}")[0] == 200
    assert client("status")["state"] == "paused"


def test_the_survey_predicts_each_reading_from_the_others(rig):
    client = rig.serve(LINE.replace("maximize", "maximize, noise: 0"))
    assert "slices" not in client("survey")
    for x in (0, 1, 2, 3, 4, 10):
        client("tell", parameters={"x": x}, values={"y": math.cos(x) if x < 10 else 2})
    survey = client("survey")
    assert survey["slices"]["x"]["outputs"]["y"]["mean"][-1] == pytest.approx(2, abs=1e-3)
    far = survey["checks"]["y"][0]
    assert far["measured"] == pytest.approx(2) and abs(far["mean"] - 2) > 0.1 and far["sd"] > 0.1


def test_metrics_and_health(rig):
    client, _ = serve(rig, LINE)
    rig.client('a "b"\\\n').take()
    client("tell", parameters={"x": 1}, values={"y": 2.5})
    client("recommend")
    assert fetch(rig, "/healthz") == (200, "ok\n")
    metrics = fetch(rig, "/metrics")[1]
    assert 'labhelm_experiments{campaign="line",state="running"} 1\n' in metrics
    assert 'labhelm_best_observed{campaign="line",output="y"} 2.5\n' in metrics
    subprocess.run(["promtool", "check", "metrics"], input=metrics, text=True, check=True)


def test_stalled_browsers_and_subscribers_hold_up_nothing(rig):
    client, _ = serve(rig, LINE + "method: {acquisition: random}")
    subscriber = rig.socket(zmq.SUB)
    subscriber.rcvhwm, subscriber.rcvbuf = 1, 1024
    subscriber.subscribe(b"")
    subscriber.connect(rig.status)
    host, port = rig.web.split(":")
    stalled = [socket.create_connection((host, int(port))) for _ in range(80)]
    for i, peer in enumerate(stalled):
        peer.sendall(b"GET / HTTP/1.1\r\nHost: localhost\r\n" + (b"\r\n" if i % 2 else b""))
    assert sum(len(client.take(384)) for _ in range(6)) == 6 * 384
    for peer in stalled:
        peer.close()


def test_a_busy_port_that_was_asked_for_is_refused(rig):
    rig.file.write_text(LINE)
    with socket.create_server(("127.0.0.1", 0)) as holder:
        rig.web = f"127.0.0.1:{holder.getsockname()[1]}"
        assert "in use" in rig.labhelm("serve", rig.file, *rig.where(), status=2).stderr


def test_other_tasks_and_fidelities_are_set_apart(rig, browser):
    more = f"  method: {{choices: ['{EVIL}', full], fidelity: full}}\n  lot: {{choices: [old, new], fixed: new}}\n"
    client, address = serve(rig, LINE.replace("outputs:", more + "outputs:"))
    client("hello", runs={"method": ["full"]})
    for method, lot, offset in ((EVIL, "new", 5), ("full", "old", 9), ("full", "new", 0)):
        for x in range(0, 11, 2):
            settings = {"x": x, "method": method, "lot": lot}
            client("tell", parameters=settings, values={"y": offset + x - x * x / 8})
    browser.get(address)
    until(lambda: "done, other task" in text_of(browser, "table"), "the table")
    assert text_of(browser, "table").count("done, other fidelity") == 6
    sets = browser.execute_script(
        "return Chart.getChart('progress').data.datasets.map(s => [s.label, Math.max(...s.data.map(p => p.y))])"
    )
    assert dict(sets) == {"best feasible": 2, "feasible": 2, "other fidelity": 7, "other task": 11}
    assert "method = full" in text_of(browser, "adapters")
    until(lambda: "lot = old" in text_of(browser, "likeness"), "the likeness")
    assert re.search(rf"method = {re.escape(EVIL)}\s+6\s+[01]\.\d\d", text_of(browser, "likeness"))
