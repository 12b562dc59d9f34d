"""No slip of a finger on the bundle's page costs a recording, the history or the settings."""

import json
from datetime import datetime

import pytest

from tests.export.test_page import FAKE_MICROPHONE, address, bundle, save  # noqa: F401

pytestmark = pytest.mark.slow

REFUSE_MICROPHONE = (
    "() => { navigator.mediaDevices.getUserMedia = () => Promise.reject(new DOMException('', 'NotAllowedError')); }"
)
# Taps Stop, and notes what a second tap could then do.
STOP = """async () => {
  const [record, save] = ["record", "save"].map((id) => document.getElementById(id));
  const tappedAt = performance.now();
  const enabled = new Promise((resolve) => new MutationObserver(() => record.disabled || resolve())
    .observe(record, { attributes: true }));
  record.click();
  const couldSave = !save.disabled;
  await enabled;
  return { couldSave, offForMs: performance.now() - tappedAt };
}"""


def test_a_recording_the_history_and_the_settings_are_kept(chromium, address):  # noqa: F811
    with chromium(address, FAKE_MICROPHONE, "--use-fake-ui-for-media-stream") as page:
        page.wait_for_selector("#record:enabled")
        page.click("#high", click_count=3)
        page.keyboard.type("33")
        page.select_option("#length", "30")
        before = datetime.now().astimezone().replace(microsecond=0)
        page.click("#record")
        page.wait_for_function("() => parseInt(document.getElementById('timer').textContent) >= 4")
        stopped = page.evaluate(STOP)
        assert not stopped["couldSave"] and stopped["offForMs"] > 500
        with page.expect_download() as download:
            page.click("#save")
        first = json.loads(download.value.path().read_text())
        started = datetime.fromisoformat(first["recorded_at"])
        name = f"eupnea_{started:%Y%m%d_%H%M%S}"
        assert before <= started <= datetime.now().astimezone() and download.value.suggested_filename == f"{name}.json"

        page.evaluate("document.querySelector('#length').selectedOptions[0].value = 0.2")
        page.click("#record")
        page.wait_for_selector("#message:has-text('the one before it is kept')")
        page.evaluate(REFUSE_MICROPHONE)
        page.click("#record")
        page.wait_for_selector("#message:has-text('microphone was refused')")
        assert save(page) == first and page.get_attribute("#save-sound:visible", "download") == f"{name}.wav"

        page.click("#forget")  # Playwright answers the question with Cancel
        page.reload()
        page.wait_for_selector("#record:enabled")
        assert page.locator("#history li").count() == 1
        assert [page.input_value(field) for field in ("#length", "#high")] == ["30", "33"]
