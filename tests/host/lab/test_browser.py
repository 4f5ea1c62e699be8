"""The lab as it is served: its own process, driven through HTTP, a websocket and headless Chromium."""

import http.client
import json
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from cellwarden._lab.upload import MAX_UPLOAD_BYTES
from support.lab_boards import bare_board, protecting_board
from support.paths import DEMO

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
PATIENCE_MS = 45_000
LAPTOP = {"viewport": {"width": 1366, "height": 768}, "reduced_motion": "reduce"}
SOCKET_PATH = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
}


@contextmanager
def serving(folder, *options):
    """A lab's address. Afterwards it must have logged no error, and left no file."""
    command = [sys.executable, "-m", "cellwarden", "lab", "--http-port", "0", "--no-browser", "--json"]
    (home := folder / "home").mkdir()
    with (
        (folder / "stderr").open("w") as log,
        subprocess.Popen([*command, *options], cwd=home, stdout=subprocess.PIPE, stderr=log) as server,
    ):
        try:
            yield json.loads(b"".join(server.stdout.readline() for _ in range(3)))["url"]
        finally:
            server.terminate()
    assert "Traceback" not in (folder / "stderr").read_text()
    assert not list(home.iterdir())


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("lab")) as address:
        yield address


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("chromium is not on PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=QUIET.split())


@pytest.fixture
def open_tab(browser):
    """Opens tabs of one browser. None may raise an error or ask for anything from another origin."""
    contexts, faults = [], []

    def open_at(address, **device):
        def check(request):
            if urlsplit(request.url.removeprefix("blob:")).netloc != urlsplit(address).netloc:
                faults.append(request.url)

        if not contexts:
            contexts.append(browser.new_context(**LAPTOP | device))
            contexts[0].set_default_timeout(PATIENCE_MS)
        page = contexts[0].new_page()
        page.on("request", check)
        page.on("websocket", check)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.goto(address)
        page.wait_for_selector(".picture text")
        return page

    yield open_at
    for context in contexts:
        context.close()
    assert faults == []


def pick(page, label, option):
    page.locator(".q-select", has=page.get_by_label(label, exact=True)).first.click()
    page.get_by_role("option", name=option).first.click()
    expect(page.get_by_role("listbox")).to_have_count(0)


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def drop(page, name, text):
    page.set_input_files("input[type=file]", {"name": name, "mimeType": "text/csv", "buffer": text.encode()})


def downloaded(page, button):
    with page.expect_download() as download:
        press(page, button)
    return download.value.suggested_filename, Path(download.value.path()).read_text("utf-8-sig")


def tab_to(page, name):
    """Press Tab until the control or term of that name has the focus."""
    named = """name => { const focused = document.activeElement;
        return [focused.closest('[aria-label]')?.ariaLabel, focused.dataset.term].includes(name); }"""
    for _ in range(90):
        page.keyboard.press("Tab")
        if page.evaluate(named, name):
            return
    pytest.fail(f"the Tab key never reaches {name}")


def is_uncovered(locator):
    """All of it is on the screen, and a finger on its middle would touch it."""
    return locator.evaluate(
        """e => { const {left, top, right, bottom} = e.getBoundingClientRect();
        return left >= 0 && top >= 0 && right <= innerWidth && bottom <= innerHeight + 1
            && e.contains(document.elementFromPoint((left + right) / 2, (top + bottom) / 2)); }"""
    )


def status_of(url, path="/", method="GET", **headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=30)
    try:
        connection.request(method, path, headers=headers)
        return connection.getresponse().status
    finally:
        connection.close()


@pytest.mark.thorough
def test_a_whole_lesson_by_keyboard_alone_through_a_reload_and_into_the_record(open_tab, url):
    page = open_tab(url)
    tab_to(page, "Lesson")
    page.keyboard.press("Enter")
    expect(page.get_by_role("option", name="Hysteresis")).to_be_visible()
    for key in ("ArrowDown", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    task, gates = page.locator(".task"), page.locator(".gates")
    expect(task).to_contain_text("Step 1 of 3")
    expect(page).to_have_url(url + "?lesson=hysteresis")

    def move(key, presses, volts, then, gate):
        tab_to(page, "Cell 3")
        for _ in range(presses):
            page.keyboard.press(key)
        expect(page.locator(".slider", has_text="Cell 3")).to_contain_text(volts)
        expect(task).to_contain_text(then)
        expect(gates).to_contain_text(gate)

    move("PageUp", 3, "4.30", "Step 2 of 3: predict", "Overcharge, cell 3")
    page.reload()
    expect(task).to_contain_text("Step 2 of 3: predict")
    expect(gates).to_contain_text("Overcharge, cell 3")
    page.get_by_role("button", name="Stay off").press("Enter")
    move("PageDown", 1, "4.20", "You predicted it", "CO is off")
    page.get_by_role("button", name="Continue").press("Enter")
    move("PageDown", 1, "4.10", "Lesson complete", "CO is on")
    page.get_by_role("button", name="Next lesson").press("Enter")
    expect(task).to_contain_text("A delay of 4.7")

    other = open_tab(url)
    press(other, "My record")
    other.get_by_label("Your name").fill("Zoë <b>")
    name, text = downloaded(other, "Download")
    assert name == "cellwarden-record.txt"
    for line in ("Name: Zoë <b>", "2. Hysteresis: completed 20", "First answer, right: Stay off"):
        assert line in text
    press(other, "Forget my progress")
    press(other, "Forget it all")
    other.wait_for_function("localStorage.length === 0")


@pytest.mark.thorough
def test_a_double_click_skips_no_step_and_a_tab_that_is_behind_takes_nothing_from_the_record(open_tab, url):
    behind, ahead = (open_tab(url + "?lesson=what-the-chip-is-for") for _ in range(2))
    ahead.get_by_role("button", name="Continue").dblclick(delay=150)
    for step in (2, 3):
        expect(ahead.locator(".task")).to_contain_text(f"Step {step} of")
        press(ahead, "Continue")
    expect(ahead.locator(".task")).to_contain_text("Step 4 of 9: predict")
    press(behind, "Continue")
    expect(behind.locator(".task")).to_contain_text("Step 2 of")
    press(behind, "My record")
    expect(behind.locator(".record")).to_contain_text("3 of 9 steps done")


@pytest.mark.thorough
def test_a_symbol_explains_itself_on_hover_and_focus_while_the_picture_changes(open_tab, url):
    page = open_tab(url + "?lesson=latching")
    tip = page.get_by_role("tooltip")
    page.locator(".chart [data-term=V_OC1]").hover()
    expect(tip).to_contain_text("100 mV (20 A)")
    page.locator("h1").hover()
    expect(tip).to_have_count(0)
    page.get_by_role("switch", name="Short").click()
    tab_to(page, "VM")
    expect(page.locator(".clock")).not_to_have_text(page.inner_text(".clock"))
    expect(page.locator(".picture [data-term=VM]")).to_be_focused()
    expect(tip).to_contain_text("negative terminal")
    page.keyboard.press("Escape")
    expect(tip).to_have_count(0)
    # The sliders stand in the order of the drawn cells.
    assert page.locator(".slider").all_inner_texts()[0].startswith("Cell 5")
    top, bottom = (page.locator(".picture").get_by_text(f"cell {n}").bounding_box()["y"] for n in (5, 1))
    assert top < bottom


@pytest.mark.thorough
@pytest.mark.parametrize(("width", "height"), [(360, 640), (740, 360)])
def test_on_a_phone_the_lesson_its_control_and_the_circuit_are_in_view_together(open_tab, url, width, height):
    phone = {"viewport": {"width": width, "height": height}, "has_touch": True, "is_mobile": True}
    page = open_tab(url + "?lesson=open-wire", **phone)
    page.get_by_role("button", name="Carry on").tap()
    wire = page.locator("[data-control=cut_wire]").first
    expect(page.locator(".task")).to_contain_text("Try it")
    page.wait_for_function("scrollY > 0 || document.querySelector('.pair').offsetTop < innerHeight - 90")
    assert all(
        map(is_uncovered, (wire, page.locator(".task"), page.locator(".picture"), page.locator(".bar")))
    )
    assert wire.bounding_box()["height"] > 30
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    term = page.locator(".picture [data-term=DO]")
    assert term.bounding_box()["height"] >= 10
    term.tap()
    expect(page.get_by_role("tooltip")).to_contain_text("discharge output")
    pick(page, "Cut a wire", "top of cell 2")
    expect(page.locator(".task")).to_contain_text("Not what you predicted")
    expect(page.get_by_role("tooltip")).to_have_count(0)


@pytest.mark.thorough
def test_a_teachers_text_stays_text_everywhere(open_tab, tmp_path):
    text = "<img src=x> `${a b}` </script> {{ 6*7 }}"
    (folder := tmp_path / "lessons").mkdir()
    (folder / "für euch.toml").write_text(
        f"format = 1\ntitle = '{text}'\naim = '{text}'\nconclusion = '{text}'\n"
        "minutes = 1\npart = 'BM209RHHA'\n"
        f"[[step]]\nask = '{text}'\nchoices = ['{text}', 'b']\nanswer = 1\nbecause = '{text}'\n",
        encoding="utf-8",
    )
    with serving(tmp_path, "--lessons", folder) as address:
        page = open_tab(address + "?lesson=für-euch")
        for place in (".lessons", ".aim", ".task", ".guide .buttons"):
            expect(page.locator(place).first).to_contain_text(text)
        press(page, text)
        press(page, "My record")
        expect(page.locator(".record")).to_contain_text(f"First answer, right: {text}")
        expect(page.locator("img")).to_have_count(0)
        page.goto(address + "?lesson=<img>")
        expect(page.locator(".message")).to_contain_text("There is no lesson '<img>'")
        page.close()


@pytest.mark.thorough
def test_tabs_are_apart_and_a_saved_short_is_reproduced(open_tab, url, cli, tmp_path):
    page, other = open_tab(url), open_tab(url)
    pick(other, "Part", "BM3550-QJDC")
    page.bring_to_front()
    pick(page, "C_TD", "47 nF")
    press(page, "Pause")
    page.get_by_role("switch", name="Short").click()
    expect(page.locator(".delays")).to_contain_text("0 s of 300 µs")
    press(page, "Step")
    expect(page.locator(".gates")).to_contain_text("Short circuit.")
    expect(page.locator(".picture")).to_contain_text("BM3550-TNDB")
    expect(other.locator(".picture")).to_contain_text("BM3550-QJDC")
    expect(other.locator(".gates")).to_contain_text("DO is on")

    name, text = downloaded(page, "Save run")
    expect(page.locator(".message")).to_contain_text(f"cellwarden run {name}")
    (tmp_path / name).write_text(text, encoding="utf-8")
    last = cli("run", tmp_path / name, "--json").json["events"][-1]
    assert (last["cause"], f"{last['t_us'] / 1e6:.6f} s") == ("short_circuit", page.inner_text(".clock"))

    pick(page, "Speed", "1/10,000")
    page.get_by_role("switch", name="Short").click()
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.locator(".wait")).to_contain_text("min of your time")
    press(page, "Speed up")
    expect(page.locator(".gates")).to_contain_text("DO is on")

    drop(other, name, text)
    expect(other.locator(".picture")).to_contain_text("BM3550-TNDB")
    expect(other.get_by_label("C_TD").locator("xpath=ancestor::label")).to_contain_text("47 nF")


@pytest.mark.thorough
def test_a_refused_log_is_replayed_once_it_has_its_part_and_its_shunt(open_tab, url):
    page = open_tab(url)
    rows = [f"{t},{-180 * (t > 0)}" + f",{3.9 - 0.2 * (t > 0):.1f}" * 6 for t in range(40)]
    drop(
        page,
        "kart.csv",
        "\n".join(["Time (s),Current (A)" + "".join(f",Cell {n} (V)" for n in range(1, 7)), *rows]),
    )
    expect(page.locator(".message")).to_contain_text("choose a BM3560 part")
    pick(page, "Part", "BM3560-TNDB")
    expect(page.locator(".message")).to_contain_text("reaches 180 A")
    press(page, "Use 0.5 mΩ")
    expect(page.locator(".picture")).to_contain_text("Discharging at 180 A")
    page.get_by_label("Shunt (r_sense)", exact=True).fill("1")
    page.keyboard.press("Enter")
    expect(page.locator(".picture")).to_contain_text("shunt 1 mΩ")
    expect(page.locator(".gates")).to_contain_text("Overcurrent 1")


@pytest.mark.thorough
def test_a_dropped_log_is_replayed_and_a_bad_one_is_explained_as_text(open_tab, url):
    page = open_tab(url)
    name = "<img src=x onerror=alert(1)>.csv"
    drop(page, name, "a,b\n")
    expect(page.locator(".message")).to_contain_text(name)
    expect(page.locator("main img")).to_have_count(0)

    dropped = page.evaluate_handle(
        "text => { const t = new DataTransfer(); t.items.add(new File([text], 'demo.csv')); return t; }",
        DEMO.read_text(encoding="utf-8"),
    )
    page.dispatch_event(".chart", "drop", {"dataTransfer": dropped})
    expect(page.locator(".file")).to_have_text("demo.csv")
    expect(page.locator(".message")).to_have_text("The file has ended.")
    for cause in ("overcharge", "over-discharge", "short circuit"):
        expect(page.locator(".chart")).to_contain_text(cause)
    page.get_by_role("button", name="Back to the pack").click()
    expect(page.get_by_role("slider", name="Load")).to_be_visible()


@pytest.mark.thorough
def test_a_protecting_board_is_shown_without_controls(open_tab, tmp_path):
    with protecting_board(cell2_v=4.4) as (port, _), serving(tmp_path, "--port", port.url) as address:
        page = open_tab(address)
        expect(page.locator(".gates")).to_contain_text("Overcharge, cell 2")
        for role in ("slider", "switch", "button", "combobox"):
            expect(page.get_by_role(role)).to_have_count(0)
        port.unplug()
        expect(page.locator(".gates")).to_contain_text("No contact")
        page.close()


@pytest.mark.thorough
def test_the_controls_drive_a_bare_board(open_tab, tmp_path):
    with bare_board() as port:
        with serving(tmp_path, "--port", port.url) as address:
            page = open_tab(address)
            page.get_by_role("switch", name="Short").click()
            expect(page.locator(".gates")).to_contain_text("Short circuit.")
            with port.paused() as rig:
                assert (rig.is_high("co"), rig.is_high("do")) == (True, False)
            page.close()
        with port.paused() as rig:
            assert sys.platform == "win32" or not rig.is_high("co")  # there, terminate() gives no warning


@pytest.mark.parametrize(("path", "extra", "welcome"), [("/", {}, 200), (SOCKET_PATH, UPGRADE, 101)])
def test_other_hosts_and_origins_are_refused_on_http_and_websockets(url, path, extra, welcome):
    port = urlsplit(url).port
    assert status_of(url, path, Origin=url.rstrip("/"), **extra) == welcome
    assert status_of(url, path, Host=f"localhost:{port}", **extra) == welcome
    for headers in (
        {"Host": f"other.example:{port}"},
        {"Host": f"other.example:{port}", "Origin": f"http://other.example:{port}"},
        {"Host": f"127.0.0.1.other.example:{port}"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"},
    ):
        assert status_of(url, path, **headers, **extra) == 403, headers


def test_an_upload_is_limited_before_it_is_read(url):
    assert status_of(url, method="POST", **{"Content-Length": str(2 * MAX_UPLOAD_BYTES)}) == 413
    assert status_of(url, method="POST", **{"Transfer-Encoding": "chunked"}) == 411


def test_it_listens_on_loopback_unless_told(url):
    assert urlsplit(url).hostname == "127.0.0.1"


def test_a_port_in_use_is_a_clear_error(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = cli("lab", "--no-browser", "--http-port", taken.getsockname()[1])
    assert outcome.status == 2
    assert "choose another --http-port" in outcome.err


@pytest.mark.parametrize("words", [("--http-port", "70000"), ("--host", ""), ("--part", "BM1")])
def test_a_bad_option_is_refused_before_serving(cli, words):
    assert cli("lab", "--no-browser", *words).status == 2
