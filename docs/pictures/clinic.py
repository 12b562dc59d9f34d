"""Takes clinic.png and viewer.png from the demo: `python -m docs.pictures.clinic`. It needs Chromium."""

import io
import shutil
import tempfile
from pathlib import Path

from PIL import Image, ImageOps
from playwright.sync_api import Page, sync_playwright

from tests.clinic.running import serving, until

HERE = Path(__file__).parent
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


def save(name: str, *pages: Page) -> None:
    shots = [ImageOps.expand(Image.open(io.BytesIO(page.screenshot())), 1, "#c2cdd6") for page in pages]
    sheet, left = Image.new("RGB", (sum(shot.width + 20 for shot in shots) - 20, shots[0].height), "white"), 0
    for shot in shots:
        sheet.paste(shot, (left, 0))
        left += shot.width + 20
    sheet.quantize(256, Image.Quantize.MAXCOVERAGE, 2, dither=Image.Dither.NONE).save(HERE / name, optimize=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, serving(folder, "--demo") as server, sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        desk, phone = (browser.new_page(viewport={"width": width, "height": 1000}) for width in (1050, 380))
        for page, link in zip((desk, phone), server.links, strict=True):
            page.set_default_timeout(120_000)
            page.goto(link)
            page.click("text=Continue")
        desk.click("text=Demo patient 1")
        until(lambda: desk.reload() and "being analysed" not in desk.inner_text("main"), 600)
        phone.reload()
        save("clinic.png", desk, phone)
        desk.click(".time a")
        desk.wait_for_selector(".viewer")
        desk.select_option(".steps select", "exhale")
        for key in ("ArrowRight", "ArrowRight", "ArrowRight", "+"):
            desk.keyboard.press(key)
        desk.wait_for_timeout(700)
        save("viewer.png", desk)


if __name__ == "__main__":
    main()
