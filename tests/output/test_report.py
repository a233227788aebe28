import itertools
import json
import shutil
import subprocess
import threading

import numpy as np
import pytest

import fftsge
from fftsge.output import write_report

TITLES = [
    "Slices",
    "Phases",
    "Stiffness",
    "Engineering constants",
    "Directional Young's modulus",
    "Nearest symmetry class",
    "Gradient lengths",
    "Thresholds",
    "Dispersion",
    "Convergence",
]
FLAGS = [
    "--headless",
    "--no-sandbox",  # Chromium does not start as root without it
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--window-size=1200,900",
    "--remote-debugging-pipe",
]
WHAT_IS_SHOWN = """({
    title: document.title,
    text: document.body.innerText,
    tags: [...document.querySelectorAll("*")].map(element => element.localName),
    overflows: document.documentElement.scrollWidth > innerWidth,
    sections: [...document.querySelectorAll("section")].map(section => ({
        title: section.querySelector("h2").innerText,
        text: section.innerText,
        widths: [...section.querySelectorAll("img")].map(image => image.naturalWidth),
        tables: [...section.querySelectorAll("tbody")].map(
            body => [...body.rows].map(row => [...row.cells].map(cell => cell.innerText))),
    })),
})"""


class Browser:
    """One tab of Chromium, driven through its DevTools pipe."""

    def __init__(self, process):
        self.process, self.numbers, self.events, self.tab = process, itertools.count(1), [], {}
        target = self.call("Target.createTarget", url="about:blank")
        self.tab = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Network", "Log"):
            self.call(f"{domain}.enable")

    def receive(self):
        text = bytearray()
        while (byte := self.process.stdout.read(1)) != b"\0":
            assert byte, "Chromium has stopped"
            text += byte
        self.events.append(json.loads(text))
        return self.events[-1]

    def call(self, method, **params):
        number = next(self.numbers)
        self.process.stdin.write(json.dumps({"id": number, "method": method, "params": params, **self.tab}).encode())
        self.process.stdin.write(b"\0")
        self.process.stdin.flush()
        while (message := self.receive()).get("id") != number:
            pass
        return message["result"]

    def seen(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def open(self, path):
        self.events.clear()
        self.call("Page.navigate", url=path.as_uri())
        while not self.seen("Page.loadEventFired"):
            self.receive()
        page = self.call("Runtime.evaluate", expression=WHAT_IS_SHOWN, returnByValue=True)["result"]["value"]
        addresses = [event["request"]["url"] for event in self.seen("Network.requestWillBeSent")]
        page["requests"] = [address for address in addresses if not address.startswith("data:")]
        page["complaints"] = self.seen("Log.entryAdded")
        page["sections"] = {section["title"]: section for section in page["sections"]}
        return page


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is absent: install chromium")
    with_pipes = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh"]
    command = [*with_pipes, program, *FLAGS, f"--user-data-dir={tmp_path_factory.mktemp('profile')}"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        watchdog = threading.Timer(600, process.kill)
        watchdog.start()
        try:
            yield Browser(process)
        finally:
            watchdog.cancel()
            process.terminate()


def numbers(table):
    return np.array([row[1:] for row in table], dtype=float)


def test_page_in_a_browser(tmp_path, results, browser):
    result, path = results("3D"), tmp_path / "report.html"
    write_report(result, path)
    page = browser.open(path)
    sections = page["sections"]
    assert (page["requests"], page["complaints"], page["overflows"]) == ([path.as_uri()], [], False)
    assert list(sections) == TITLES
    assert [np.count_nonzero(section["widths"]) for section in sections.values()] == [3, 0, 0, 0, 1, 0, 0, 0, 3, 1]
    assert "Voigt stiffness (GPa)" in page["text"]
    assert "100 \N{MULTIPLICATION SIGN} 200 \N{MULTIPLICATION SIGN} 300" in page["text"]
    np.testing.assert_allclose(numbers(sections["Stiffness"]["tables"][0]), result.voigt / 1e9, rtol=1e-4)
    compliance = np.linalg.inv(result.voigt / 1e9)
    young, planes, _ = map(numbers, sections["Engineering constants"]["tables"])
    np.testing.assert_allclose([*young[:, 0], *planes[:, 0]], 1 / np.diag(compliance), rtol=1e-4)
    np.testing.assert_allclose(planes[2, 1:], -compliance[0, 1] / np.diag(compliance)[:2], rtol=1e-4)
    for name, value, _ in sections["Thresholds"]["tables"][0]:
        assert float(value) == pytest.approx(getattr(result.thresholds, name), rel=1e-4)
    model, (stiffness, inertia) = result.model(), map(numbers, sections["Gradient lengths"]["tables"])
    assert stiffness[5, 2] == pytest.approx(1e6 * np.sqrt(model.A[0, 1, 2, 0, 1, 2] / result.voigt[5, 5]), rel=1e-4)
    assert inertia[0, 1] == pytest.approx(1e6 * np.sqrt(model.J[0, 1, 0, 1] / result.rho0), rel=1e-4)
    speeds = np.sqrt(np.linalg.eigvalsh(result.C0[:, 1, :, 1]) / result.rho0)
    np.testing.assert_allclose(numbers(sections["Dispersion"]["tables"][0])[1], speeds, rtol=1e-4)


def test_names_stay_text(tmp_path, results, browser):
    source, name = "</title><b>R&D</b> {{ 7 }} pièce 骨.tif", '<i>"α" & $x^$</i>'  # noqa: RUF001
    result = results("order 1, no density").with_metadata(source=source, phase_names={3: name}, notes=["<u>a</u>"])
    write_report(result, tmp_path / "report.html", notes=["long" * 200])
    page = browser.open(tmp_path / "report.html")
    assert page["title"] == source
    assert page["sections"]["Phases"]["tables"][0][1][:2] == ["3", name]
    assert "<u>a</u>" in page["text"]
    assert not {"b", "i", "u", "script"} & set(page["tags"])
    assert not page["overflows"]


@pytest.mark.parametrize(
    ("kind", "phrases", "pictures"),
    [
        ("no density", ["Waves need densities", "static model is not well posed"], 3),
        ("singular", ["stiffness is singular", "Crop and mirror"], 4),
        ("from JSON", ["holds no image", "plane strain", "dynamic model is well posed"], 4),
        ("rotated", ["stopped at order 1", "do not disperse", "Rotated by", "before the rotation"], 5),
        ("uniform", ["stiffness is isotropic", "No units were stated"], 5),
        ("grey", ["each voxel has its own material", "greatest", "(2, 0), (1, 1.5)"], 5),
    ],
)
def test_a_part_that_cannot_be_filled_says_why(tmp_path, results, kind, phrases, pictures):
    write_report(results(kind), tmp_path / "report.html", theta=0 if kind == "no density" else None)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert [phrase for phrase in phrases if phrase not in page] == []
    assert (page.count("<h2>"), page.count("<img")) == (len(TITLES), pictures)
    assert not any(f">{word}<" in page for word in ("nan", "inf", "None"))


@pytest.mark.parametrize("noted", [False, True])
def test_badly_matching_faces_are_flagged_once(tmp_path, noted):
    x, y = np.indices((40, 40))
    cell = fftsge.Cell((y - x // 4) % 20 < 10, {0: fftsge.VOID, 1: fftsge.Isotropic(1, 0.3)})
    with pytest.warns(fftsge.ModelWarning, match="faces") as caught:
        result = fftsge.homogenize(cell, order=1)
    write_report(result, tmp_path / "report.html", notes=[warning.message for warning in caught if noted])
    assert (tmp_path / "report.html").read_text("utf-8").count("too soft") == 1


@pytest.mark.parametrize(("name", "message"), [("report.pdf", r"\.html"), ("absent/report.html", "does not exist")])
def test_bad_path(tmp_path, results, name, message):
    with pytest.raises(fftsge.InputError, match=message):
        write_report(results("2D"), tmp_path / name)
