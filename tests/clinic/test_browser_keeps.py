"""In Chromium: the patient's page without a network, and a clinician's unsaved work."""

import pytest

from eupnea.clinic.models import Recording, User
from eupnea.clinic.people import accounts
from tests.clinic.test_browser import FAKE_MICROPHONE, fits

CACHED = """async () => {
  const texts = {};
  for (const name of await caches.keys()) {
    const cache = await caches.open(name);
    for (const response of await cache.matchAll()) texts[new URL(response.url).pathname] = await response.text();
  }
  return texts;
}"""


@pytest.fixture(autouse=True)
def database_beside_playwright(monkeypatch):
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "true")  # Playwright keeps an event loop in this thread


def test_the_patient_records_without_a_network_and_it_is_sent_later(clinic, server, chromium):
    User.objects.filter(pk=clinic.patient.pk).update(record_s=1, instructions="Private instructions")
    with chromium(server.address + accounts.new_link(clinic.patient), *FAKE_MICROPHONE, width=360) as phone:
        phone.click("text=Continue")
        phone.wait_for_function("() => navigator.serviceWorker.controller")
        server.reachable = False
        phone.reload()
        assert "cannot be reached" in phone.inner_text("#offline") and "after 1 seconds" in phone.inner_text("main")
        phone.click("#start")
        for answer in ("8", "Cough", "After medicine"):
            phone.locator("#diary").get_by_text(answer, exact=True).click()
        assert "emergency number" in phone.inner_text("#severe:visible") and fits(phone)
        phone.click("#send")
        phone.wait_for_selector("#outbox:has-text('kept on this phone')")
        phone.reload()
        phone.wait_for_selector("#outbox:has-text('not been sent')")
        server.reachable = True
        phone.wait_for_selector("[data-await]")
        recording = Recording.objects.get()
        assert (recording.patient, recording.place, recording.size) == (clinic.patient, "mouth", 44 + 32_000)
        assert recording.diary == {"breathlessness": 8, "symptoms": ["cough"], "medicine": "after"}
        cached = phone.evaluate(CACHED)
        assert {path for path in cached if not path.startswith("/static/")} == {"/offline"}
        kept = "".join(cached.values()) + phone.evaluate("JSON.stringify(localStorage)")
        assert not any(text in kept for text in ("Patient 1", "Clinician 1", "Private", "csrfmiddleware"))
        phone.goto(server.address)
        phone.on("dialog", lambda dialog: dialog.accept())
        phone.click("text=Sign out")
        phone.wait_for_function("() => location.pathname === '/sign-in' && !localStorage.length")


def test_no_button_link_or_ended_sign_in_loses_a_note_or_a_correction(clinic, server, chromium):
    def sign_in_and_return():
        desk.goto(server.address + accounts.new_link(clinic.doctor))
        desk.click("text=Continue")
        desk.click("#drafts >> text=a note that is not saved")
        desk.wait_for_selector("text=your corrections from before")

    recording = clinic.record(breathlessness=9)
    with chromium(server.address + accounts.new_link(clinic.doctor), width=1280) as desk:
        desk.on("dialog", lambda dialog: dialog.accept())
        desk.click("text=Continue")
        desk.goto(f"{server.address}/recordings/{recording.pk}")
        desk.fill("textarea", "Half a thought")
        desk.click("text=Correct or confirm")
        desk.select_option(".editor select", "wheeze")
        desk.click("text=Add at cursor")
        desk.click("text=Mark as seen")
        desk.wait_for_selector("#tags:has-text('Seen by')")
        desk.wait_for_selector("text=your corrections from before")
        assert desk.input_value("textarea") == "Half a thought"
        accounts.revoke(clinic.doctor)
        desk.click("text=Add note")
        desk.wait_for_selector("#note :text('Sign in again')")
        desk.click("text=Save corrections")
        desk.wait_for_selector(".viewer :text('You are signed out')")
        sign_in_and_return()
        desk.click("text=Add note")
        desk.wait_for_selector("#notes:has-text('Half a thought')")
        desk.click("text=Save corrections")
        desk.wait_for_selector("#tags:has-text('Wheezing'):has-text('Marks checked')")
        assert "Wheezing\nHeard" in desk.inner_text("#facts") and desk.locator(".viewer").count() == 1
        desk.select_option("#verdicts [name=crackling]", "true")
        desk.wait_for_selector("#tags:has-text('Crackling')")
        assert (desk.input_value("textarea"), desk.evaluate("localStorage.length")) == ("", 0)
    assert [mark[:2] for mark in recording.corrections.get().marks if mark[2] == "wheeze" and not mark[0]] == [[0, 0.8]]
