"""A pytest plugin: a test that docs/promises.md cites fails where it would skip."""

import re
from pathlib import Path

import pytest

PAGE = Path(__file__).resolve().parents[2] / "docs/promises.md"
CITED = set(re.findall(r"`(\w+_\w+)`", PAGE.read_text()))


def forbid_skip(report, names):
    cited = sorted(CITED.intersection(names))
    if report.skipped and cited:
        report.outcome = "failed"
        report.longrepr = f"A promise cites {', '.join(cited)}, which must not skip: {report.longrepr}"
        # An expected failure is reported as a skip, and with this mark would not fail the run.
        vars(report).pop("wasxfail", None)


@pytest.hookimpl(hookwrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    outcome = yield
    forbid_skip(outcome.get_result(), [item.originalname])


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report(collector):
    """A whole file may skip while it is imported, before its tests are known."""
    outcome = yield
    if isinstance(collector, pytest.Module):
        forbid_skip(outcome.get_result(), re.findall(r"^def (\w+)", collector.path.read_text(), re.M))
