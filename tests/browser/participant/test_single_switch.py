"""A session that speaks, that a single switch stops, and that only a carer starts again."""

from playwright.sync_api import expect

from tests.support.browser.pages import assert_accessible, checked_page
from tests.support.browser.watched import Watched
from tests.support.servers.server import server_without_workers
from tests.support.sessions.attended import SENTENCE, attended_protocol

# A test machine has no voices. What is spoken is kept over a reload.
MUTE_BROWSER = """
speechSynthesis.getVoices = () => [];
speechSynthesis.speak = ({ text, lang }) => {
  sessionStorage.spoken = `${sessionStorage.spoken ?? ""}${lang}: ${text}`;
};
"""


def test_it_speaks_once_and_a_switch_stops_it_but_never_starts_it(browser, tmp_path):
    with (
        attended_protocol(look_away=999) as protocol,
        server_without_workers(tmp_path) as server,
        checked_page(browser, viewport={"width": 1000, "height": 700}, has_touch=True) as page,
    ):
        page.add_init_script(MUTE_BROWSER)
        me, resume = Watched(page, server, protocol), page.get_by_test_id("go-on")

        def assert_stopped_by(cause):
            me.expect_view("paused")
            me.assert_dark_from(cause, was_lit=False)
            assert me.view == "paused"

        # The last button before the first flicker is a carer's too.
        me.go_to("signal")
        expect(resume).to_be_enabled()
        resume.press("Enter")
        expect(page.get_by_text("That may have been the switch.")).to_be_visible()
        assert me.view == "signal"

        me.start_flicker()
        expect(page.get_by_test_id("trial-notice")).to_contain_text(f"Not spoken: “{SENTENCE}”")
        page.reload()
        me.start_flicker()

        page.keyboard.press("Space")
        expect(page.get_by_test_id("reason")).to_contain_text("the switch")
        for key in ("Space", "Enter"):
            resume.press(key)
        assert_stopped_by(" ")
        assert_accessible(page)
        expect(page.locator("body")).to_have_attribute("data-needs-carer", "")
        resume.press("Shift+Enter")
        me.expect_view("trial")

        # A browser under automation never loses the focus.
        me.start_flicker()
        page.evaluate("spy.log.push('blur'); dispatchEvent(new Event('blur'))")
        expect(page.get_by_test_id("reason")).to_contain_text("another window")
        page.evaluate("dispatchEvent(new Event('focus'))")
        assert_stopped_by("blur")
        resume.press("Shift+Enter")
        me.expect_view("trial")

        me.start_flicker()
        page.mouse.click(500, 600, button="right")
        assert_stopped_by("pointer")
        resume.click()
        me.expect_view("trial")

        # Even if the button comes to lie under the pointer, a switch on the mouse cannot press it.
        page.wait_for_timeout(600)
        me.start_flicker()
        page.mouse.down()
        page.mouse.up()
        me.expect_view("paused")
        resume.evaluate(
            "b => Object.assign(b.style, { position: 'fixed', inset: 0, width: '100%' })"
        )
        for _ in range(3):
            page.mouse.down()
            page.mouse.up()
        assert_stopped_by("pointer")
        resume.evaluate("b => b.style = ''")

        page.get_by_role("button", name="Finish").tap()
        page.get_by_role("button", name="Confirm: Finish").tap()
        expect(page.get_by_role("heading", name="Finished")).to_be_visible()
        assert page.evaluate("sessionStorage.spoken") == f"en: {SENTENCE}"
