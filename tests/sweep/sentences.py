"""Law 6, for the words of `labhelm recommend`: they agree with its numbers and with each other."""

import re

from .case import Json, limits_of
from .notebook import Notebook

NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
VERDICTS = {"Yes": "yes", "Perhaps": "maybe", "Levelled off": "no"}
CHANCES = {"p_feasible": "true values meet every limit", "p_run_passes": "next run there gives a result"}


def section(text: str, heading: str) -> dict[str, str]:
    """The indented lines below a heading, by their first word."""
    found = re.search(rf"^{heading}.*\n((?:  .*\n)*)", text, re.MULTILINE)
    return dict(re.findall(r"^  (\S+) +(.*)$", found[1], re.MULTILINE)) if found else {}


def check_recommendation(book: Notebook, text: str, recommendation: Json) -> None:
    settings, predictions = section(text, "Recommended settings"), section(text, "Predicted there")
    for name, value in recommendation["parameters"].items():
        printed = settings.get(name, "").split("  (")[0]
        if printed != value and not (re.fullmatch(NUMBER, printed) and float(printed) == value):
            book.breach(
                6, "the printed settings are not the recommended ones", f"{name} = {value!r}:\n{text}"
            )
    for name, predicted in recommendation["outputs"].items():
        if book.campaign["outputs"][name].get("binary"):
            continue
        mean, low, high = predicted["mean"], predicted["low"], predicted["high"]
        words = predictions.get(name, "").split("  (")[0]
        numbers = [float(number) for number in re.findall(NUMBER, words)]
        if "±" in words:
            numbers = [numbers[0], numbers[0] - numbers[1], numbers[0] + numbers[1]]
        slack = 0.12 * (high - low) + 1e-5 * abs(mean)
        if not numbers or any(
            abs(a - b) > slack for a, b in zip((numbers * 3)[:3], (mean, low, high), strict=True)
        ):
            book.breach(
                6, "a printed prediction is not the one that was made", f"{name}: {predicted}:\n{text}"
            )
    for key, words in CHANCES.items():
        found = re.search(rf"{words}.*: (over |under )?(\d+)%", text)
        if found and abs(int(found[2]) - 100 * recommendation[key]) > 1.01:
            book.breach(
                6, "a printed chance is not the one that was found", f"{recommendation[key]}: {found[0]}"
            )


def check_progress(book: Notebook, text: str, answer: Json) -> None:
    if not (found := re.search(rf"Still improving\? ({'|'.join(VERDICTS)})(.*)", text)):
        return
    if VERDICTS[found[1]] != answer["improving"]:
        book.breach(
            6, "the printed verdict is not the one that was found", f"{answer['improving']}: {found[0]}"
        )
    if not (amounts := re.search(rf"about ({NUMBER}).* at most ({NUMBER})", found[2])):
        return
    likely, most = float(amounts[1]), float(amounts[2])
    if (found[1] == "Yes" and likely == 0) or (found[1] == "Perhaps" and most == 0):
        book.breach(6, "it is still improving with nothing left to gain", found[0])
    for printed, key in (likely, "median"), (most, "high"):
        if printed and abs(printed - answer["headroom"][key]) > 0.06 * printed:
            book.breach(
                6, "the printed headroom is not the one that was found", f"{answer['headroom']}: {found[0]}"
            )


def check_text(book: Notebook, text: str, answer: Json) -> None:
    if answer["recommendation"]:
        check_recommendation(book, text, answer["recommendation"])
    if bool(answer["recommendation"]) == ("No recommendation" in text):
        book.breach(6, "the text and the numbers differ on whether there is a recommendation", text)
    check_progress(book, text, answer)
    named = re.search(r"Best observed, as measured in experiment (\d+)", text)
    if (int(named[1]) if named else None) != (answer["best_observed"] or {}).get("experiment"):
        book.breach(6, "the text names another run as best", text)
    if not limits_of(book.campaign) and (line := re.search(r".*\blimits?\b.*", text)):
        book.breach(6, "limits are spoken of where there are none", line[0])
    if "the campaign is finished" in text and not answer["converged"]:
        book.breach(6, "the text says that it has converged, and it has not", text)
