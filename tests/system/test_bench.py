"""A campaign run by hand from the dashboard, in headless Chromium."""

import http.client
import json
import os
import time
from pathlib import Path

import pytest
import rig as rigs
from rig import LINE, PATIENCE
from selenium.webdriver.common.action_chains import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select
from test_dashboard import EVIL, browser, look, press, serve, text_of  # noqa: F401

# ruff: noqa: F811

COUPLING = """name: coupling
parameters:
  temperature: {range: [20, 120], step: 1, unit: °C}
  base: {choices: [K2CO3, Et3N]}
outputs:
  yield: {goal: maximize, unit: "%", possible: [0, 100]}
  impurity: {max: 2, unit: "%"}
budget: 12
"""

HUMID = """name: humid
parameters:
  x: {range: [0, 10]}
  humidity: {range: [0, 100], context: true}
outputs:
  y: {goal: maximize}
  clear: {binary: true}
"""


def until(condition, what="the page"):
    """Asks seldom, since each question costs the browser processor time."""
    return rigs.until(lambda: condition() or time.sleep(0.08), what)


def truth(temperature, base):
    """The best is 90%, at 80 °C with K2CO3."""
    return round(90 - (temperature - 80) ** 2 / 60 - 20 * (base == "Et3N"), 1), round(temperature / 70, 2)


class Page:
    """Forms are named by CSS selectors, and filled with real keystrokes."""

    def __init__(self, driver, address):
        self.driver = driver
        driver.get(address)
        press(driver, "By hand")
        self.find("#take")

    def all(self, selector):
        return self.driver.find_elements(By.CSS_SELECTOR, selector)

    def find(self, selector):
        return until(lambda: self.all(selector), selector)[0]

    def field(self, form, name):
        return self.find(f'{form} :is([data-cells="{name}"], [data-other="{name}"]):enabled')

    def type(self, form, **texts):
        for name, text in texts.items():
            field = self.field(form, name)
            if field.tag_name == "select":
                Select(field).select_by_value(text)
            else:
                field.clear()
                field.send_keys(text)

    def submit(self, form, **texts):
        self.type(form, **texts)
        self.find(f"{form} .main:enabled").click()

    def hear(self, form, words):
        until(lambda: words in self.find(f"{form} .message").text, words)

    def settle(self, form):
        """Waits for a card to go. The number is right, so any doubt is overruled."""
        script = """const form = document.querySelector(arguments[0]);
            form?.querySelector('fieldset:enabled + .message button')?.click(); return !form"""
        until(lambda: self.driver.execute_script(script, form), f"{form} to be saved")

    def paper(self, layout):
        self.driver.execute_script("window.print = () => {}")
        Select(self.find("#layout")).select_by_value(layout)
        press(self.driver, "Print")
        text = self.find("#paper").get_attribute("textContent")
        if folder := os.environ.get("LABHELM_SCREENSHOTS"):
            self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
            self.driver.save_screenshot(str(Path(folder, f"paper{layout}.png")))
            self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
        return text


def card(number):
    return f'.result[data-run="{number}"]'


def reading(client, number, name):
    return [one["value"] for one in client.experiment(number)["values"].get(name, [])]


@pytest.mark.plain
def test_a_whole_campaign_from_the_page(rig, browser):
    client, address = serve(rig, COUPLING)
    page = Page(browser, address)
    expected = {}
    for number in range(1, 13):
        form = card(number)
        if number in (1, 5, 7, 9, 11):
            page.type("#take", count="4" if number == 1 else "2")
            ActionChains(browser).double_click(page.find("#take .main:enabled")).perform()
        page.find(form)
        temperature, base = (shown.text for shown in page.all(f"{form} dd"))
        good, impurity = expected[number] = truth(float(temperature.split()[0]), base)
        page.type(form, impurity=str(impurity).replace(".", ","), **{"yield": str(good).replace(".", ",")})
        if number == 1:
            assert len(client.experiments()) == 4 and page.find(f"{form} .why").text
            assert temperature.split()[0] + base in page.paper("") and "A44" in page.paper("24")
            ActionChains(browser).double_click(page.find(f"{form} .main")).perform()
        elif number == 2:  # a slip that nothing could catch
            page.submit(form, **{"yield": f"{good - 9:.1f}"})
        elif number == 3:
            page.type(form, note=EVIL)
            rig.kill()
            page.submit(form)
            page.hear(form, "did not answer")
            client = rig.serve()
            browser.refresh()
            assert page.field(form, "note").get_attribute("value") == EVIL
            page.submit(form)
        elif number == 5:
            press(browser, "Overview")
            browser.execute_script(
                "[...$('table').querySelectorAll('tr')].find(r => r.cells[0].innerText === '2')"
                ".querySelector('button:last-child').click()"
            )
            page.submit(".correction", **{"yield": str(expected[2][0])})
            page.settle(".correction")
            page.submit(form)
        elif number == 9:
            page.submit(form, **{"yield": str(round(10 * good))})
            page.hear(form, "Save anyway")
            assert reading(client, 9, "yield") == []
            look(browser, "bench")
            page.submit(form, **{"yield": str(good)})
        else:
            page.submit(form)
        page.settle(form)
    saved = {n: (*reading(client, n, "yield"), *reading(client, n, "impurity")) for n in expected}
    assert saved == expected and len(client.experiments()) == 12
    assert client.experiment(3)["note"] == EVIL and len(client.experiment(2)["corrections"]) == 1
    best = client("recommend")["recommendation"]["parameters"]
    assert best["base"] == "K2CO3" and abs(best["temperature"] - 80) <= 5
    press(browser, "Overview")
    until(lambda: "K2CO3" in text_of(browser, "advice") and text_of(browser, "health") == "Finished")
    assert EVIL in text_of(browser, "table") and not page.all("img")


def test_other_outcomes_sheets_and_mishaps(rig, browser):
    client, address = serve(rig, HUMID)
    page = Page(browser, address)
    page.submit("#own", x="2,5", humidity="40")
    page.hear("#own", "Queued as run 1")
    page.submit("#take", count="3", humidity="55,5")
    page.submit(card(1), y="lots")
    page.hear(card(1), "lots")
    page.submit(card(1), y="<0,5")
    page.hear(card(1), "stays open")
    page.submit(card(1), clear="fail")
    page.submit(card(2), outcome="settings")
    page.settle(card(2))
    first, second, third = client.experiments()
    assert first["values"]["y"][0]["below"] == 0.5 and reading(client, 1, "clear") == [0]
    assert (first["parameters"]["x"], second["cause"], third["parameters"]["humidity"]) == (
        2.5,
        "settings",
        55.5,
    )

    # The request arrives, and its reply does not.
    browser.execute_script("""const real = fetch;
        window.fetch = async (path, options) => {
            const reply = await real(path, options);
            if (!String(options.body).includes('"tell"')) return reply;
            window.fetch = real;
            throw new TypeError('lost');
        }""")
    page.submit("#own", x="7", humidity="30", outcome="settings")
    page.hear("#own", "did not answer")
    browser.execute_script("sessionStorage.clear()")
    page.submit("#own")
    page.hear("#own", "token")
    page.find("#token").send_keys(address + "\n")
    page.submit("#own")
    page.hear("#own", "Recorded as run 4")
    assert len(client.experiments()) == 4

    sheet = rig.folder / "old.csv"
    sheet.write_text("x;humidity;y;clear\n1,5;20;0,3;pass\n2;20;<b>;pass\n")
    page.find("#sheet-file").send_keys(str(sheet))
    page.submit("#sheet")
    page.hear("#sheet", "old.csv:3")
    assert len(client.experiments()) == 4
    look(browser, "bench-sheet")
    press(browser, "Import the other rows")
    page.hear("#sheet", "1 rows added, 0 completed, 0 already known, 1 skipped")
    press(browser, "Get it as .xlsx")
    until((rig.folder / "humid.xlsx").exists)
    page.find("#sheet-file").send_keys(str(rig.folder / "humid.xlsx"))
    page.submit("#sheet")
    page.hear("#sheet", "0 rows added, 0 completed, 5 already known")

    # Another campaign comes to the same address, and it too has a run 3.
    page.type(card(3), y="4,2")
    rig.labhelm("report", "report.html")
    assert "takeRuns" not in (rig.folder / "report.html").read_text()
    rig.kill()
    rig.state = rig.folder / "other"
    rig.serve()("take", by_hand=True, adapter=None, count=3, wait=30)
    until(lambda: browser.execute_script("return !!document.querySelector(arguments[0])", card(1)))
    assert page.field(card(3), "y").get_attribute("value") == ""


def test_an_upload_needs_the_token_and_counts_once(rig):
    client, address = serve(rig, LINE)
    sheet = "x,y,note\n" + "".join(f"{i / 100},{i},{'n' * 1500}\n" for i in range(800))  # over a frame

    right = address.split("=")[1]

    def upload(query, token=right):
        connection = http.client.HTTPConnection(rig.web, timeout=PATIENCE)
        connection.request("POST", f"/import?{query}", sheet, {"Authorization": f"Bearer {token}"})
        reply = connection.getresponse()
        result = json.load(reply) if reply.status == 200 else reply.status
        connection.close()
        return result

    client("pause")
    assert upload("name=a.csv&key=k", "wrong") == 401 and upload("name=a.csv") == 400
    assert not upload("name=a.csv&key=k&uid=another")["ok"] and not client.experiments()
    assert upload("name=a.csv&key=k")["added"] == upload("name=a.csv&key=k")["added"] == 800
    assert client("status")["counts"]["done"] == 800
