"""Firefox and WebKitGTK on a display and a sound server of their own. `make browsers` runs these tests."""

import contextlib
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.clinic.running import until
from tests.sounds import write


def program(*names):
    return next(filter(None, map(shutil.which, names)), None) or pytest.skip(f"no {names[0]} on PATH")


@contextlib.contextmanager
def running(*command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@pytest.fixture(scope="session")
def desktop():
    """The environment of a machine whose microphone hears what its speaker plays."""
    if not os.environ.get("EUPNEA_BROWSERS"):
        pytest.skip("these are slow: `make browsers` runs them")
    with contextlib.ExitStack() as held:
        home = Path(held.enter_context(tempfile.TemporaryDirectory()))
        env = os.environ | {"HOME": str(home), "XDG_RUNTIME_DIR": str(home), "PULSE_SERVER": f"unix:{home}/sound"}
        display = held.enter_context(running(program("Xvfb"), "-displayfd", "1", stdout=subprocess.PIPE, text=True))
        env["DISPLAY"] = f":{display.stdout.readline().strip()}"
        modules = (
            f"native-protocol-unix socket={home}/sound auth-anonymous=1",
            "null-sink sink_name=speaker rate=48000",
            "null-sink sink_name=room rate=48000",
            "remap-source master=room.monitor source_name=microphone",
        )
        loads = [f"--load=module-{module}" for module in modules]
        held.enter_context(running(program("pulseaudio"), "-n", "--exit-idle-time=-1", *loads, env=env))
        until(lambda: not subprocess.run(["pactl", "set-default-source", "microphone"], env=env).returncode)
        subprocess.run(["pactl", "set-default-sink", "speaker"], env=env, check=True)
        yield env


@pytest.fixture
def in_the_room(desktop, tmp_path):
    """Starts to play a sound to the microphone."""
    with contextlib.ExitStack() as held:

        def play(samples):
            path = write(tmp_path / "room.wav", samples, 48000)
            held.enter_context(running(program("paplay"), "--device=room", path, env=desktop))

        yield play


def firefox(webdriver, env):
    options = webdriver.FirefoxOptions()
    options.binary_location = program("firefox-esr", "firefox")
    options.set_preference("media.navigator.permission.disabled", True)
    return webdriver.Firefox(options, webdriver.FirefoxService(program("geckodriver"), env=env))


def webkit(webdriver, env):
    options = webdriver.WebKitGTKOptions()
    options.add_argument("--automation")
    service = webdriver.WebKitGTKService(program("WebKitWebDriver"), env=env)
    return webdriver.WebKitGTK(options, service)


class Page:
    """A driver, with waiting, by CSS selectors."""

    def __init__(self, driver, name):
        self.driver, self.name, self.run = driver, name, driver.execute_script

    def open(self, address):
        self.driver.get(address)

    def find(self, selector):
        return until(lambda: self.driver.find_elements("css selector", selector))[0]

    def click(self, selector):
        self.find(selector).click()

    def text(self, selector):
        return self.run("return document.querySelector(arguments[0])?.innerText ?? ''", selector)

    def wait_for(self, selector, text, seconds=60):
        try:
            until(lambda: text in self.text(selector), seconds)
        except AssertionError:
            pytest.fail(f"no '{text}' in {selector}, on: {self.text('body')}")

    def fits(self):
        return self.run("return document.documentElement.scrollWidth <= innerWidth")

    def picture(self, name):
        """Kept for a person to look at, if EUPNEA_BROWSERS is a folder."""
        if (folder := Path(os.environ["EUPNEA_BROWSERS"])).is_dir():
            self.driver.save_screenshot(folder / f"{self.name}-{name}.png")


@pytest.fixture(params=[firefox, webkit])
def page(request, desktop):
    driver = request.param(pytest.importorskip("selenium.webdriver"), desktop)
    try:
        driver.set_window_size(500, 1000)
        yield Page(driver, request.param.__name__)
    finally:
        driver.quit()
