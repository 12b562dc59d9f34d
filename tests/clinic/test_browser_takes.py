"""In Chromium: no step on the phone loses a take in silence, and no lost reply doubles a note or hides a file."""

import pytest

from eupnea.clinic.models import Note, Recording, User
from eupnea.clinic.people import accounts, consent
from tests.clinic.people import send, wav
from tests.clinic.test_browser import FAKE_MICROPHONE, fits
from tests.clinic.test_browser_keeps import database_beside_playwright  # noqa: F401

pytestmark = pytest.mark.slow

ON_SCREEN = (
    "(element) => { const box = element.getBoundingClientRect(); return box.top >= 0 && box.bottom <= innerHeight; }"
)
REFUSE_PERSISTENCE = "navigator.storage.persist = async () => ((window.askedToPersist = true), false)"


def test_a_take_outlasts_every_way_of_leaving_it(clinic, server, chromium):
    def answer(dialog):
        questions.append(dialog.message)
        dialog.accept() if agreeing else dialog.dismiss()

    User.objects.filter(pk=clinic.patient.pk).update(record_s=1)
    consent.answer(clinic.patient, clinic.patient, consent.publish("The text."), True, False)
    questions, agreeing, uploads = [], False, f"{server.address}/api/recordings"
    with chromium(server.address + accounts.new_link(clinic.patient), *FAKE_MICROPHONE) as phone:
        phone.set_viewport_size({"width": 360, "height": 560})
        phone.on("dialog", answer)
        phone.add_init_script(REFUSE_PERSISTENCE)
        phone.click("text=Continue")
        manifest = phone.request.get(server.address + phone.get_attribute("[rel=manifest]", "href")).json()
        phone.click("#start")
        phone.locator("#diary").get_by_text("10", exact=True).click()
        assert phone.evaluate("askedToPersist") and manifest["display"] == "standalone"
        phone.click("#again")
        phone.click("#cancel")
        phone.click("text=Sign out")
        assert "1 recording on this phone has not been sent" in questions.pop()
        phone.reload()
        phone.wait_for_selector("#severe")

        phone.route(uploads, lambda route: route.abort())
        phone.click("#send")
        assert phone.wait_for_selector("#outbox:has-text('for a week')").evaluate(ON_SCREEN)
        agreeing = True
        phone.click("text=My consent")
        phone.wait_for_selector("#unsent:has-text('Go back to send')")
        phone.click("text=Withdraw consent")
        phone.wait_for_selector("#unsent:has-text('unless you agree')")
        assert "will not get it unless you agree again" in questions.pop() and fits(phone)
        assert phone.get_attribute("#unsent a", "download").startswith("breathing_20")
        phone.click("text=Sign out")
        phone.wait_for_selector("#unsent:has-text('new link')")

        phone.unroute(uploads)
        phone.goto(server.address + accounts.new_link(clinic.patient))
        phone.click("text=Continue")
        phone.click("button:text('I agree')")
        phone.wait_for_selector("[data-await]")
        assert phone.is_hidden("#unsent")
    recording = Recording.objects.get()
    assert recording.diary == {"breathlessness": 10} and recording.key


def test_a_clinician_is_told_what_the_server_already_has(clinic, server, chromium):
    def lose_reply(route):
        route.fetch()
        route.abort()

    send(clinic.desk, wav(), patient="Patient 1", recorded_at="2025-02-03T12:00:00Z", place="trachea")
    with chromium(server.address + accounts.new_link(clinic.doctor), width=1280) as desk:
        desk.on("dialog", lambda dialog: dialog.accept())
        desk.click("text=Continue")
        desk.click("text=Patient 1")
        desk.wait_for_load_state()
        desk.set_input_files("#files", {"name": "again.wav", "mimeType": "audio/wav", "buffer": wav()})
        desk.click("#uploads button")
        assert "Feb 2025" in desk.inner_text("#chosen .notice:has-text('Already there'):has-text('trachea')")
        desk.click("text=Change its time or place")
        desk.wait_for_load_state()

        desk.route("**/notes", lose_reply)
        desk.route(desk.url, lambda route: route.abort())
        desk.locator("textarea").press_sequentially("Once")
        desk.click("text=Add note")
        desk.wait_for_selector("#note :text('may have arrived')")
        desk.unroute_all()
        desk.click("text=Add note")
        desk.click("#notes button:text('Withdraw')")
        desk.wait_for_selector("#notes s:text('Once')")
        assert desk.input_value("textarea") == "" and Note.with_withdrawn.count() == 1
