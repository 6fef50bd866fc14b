"""A person at the participant's page, for tests."""

import time
from contextlib import suppress

from playwright.sync_api import Error, expect

# Views that need no click. If one shows up unasked for, the test cannot go on.
_DEAD_ENDS = ("done", "error")


class Participant:
    """`Participant(page).open(url).go_to("done")` takes part from start to end.

    Views are the kinds in `session/messages.py`, and the page's own: connecting, offline,
    stopping, ending and error.
    """

    def __init__(self, page, full_screen=False):
        self.page = page
        self.status = page.get_by_test_id("status")
        self._full_screen = full_screen

    def open(self, url):
        self.page.goto(url)
        return self

    @property
    def view(self):
        return self.page.locator("body").get_attribute("data-view")

    @property
    def trial(self):
        """The number of the latest trial that was shown."""
        return int(self.page.locator("body").get_attribute("data-trial"))

    def expect_view(self, view):
        """Wait for it without clicking."""
        expect(self.page.locator("body")).to_have_attribute("data-view", view)

    def wait_for_markers(self, count):
        """Wait until the page has sent this many. It must run page_spy.js."""
        markers = "spy.sent.filter((record) => record.kind === 'marker')"
        self.page.wait_for_function(f"() => {markers}.length >= {count}")

    def go_to(self, *views, title=None, timeout_s=240):
        """Click through, answering questions, up to one of `views` or the page with this title.

        A pause is resumed and a refused screen is checked again, as a loaded machine causes both.
        """
        goals = [f"body[data-view={view}]" for view in views]
        goals += [f'h1:text-is("{title}")'] if title else []
        goal = self.page.locator(", ".join(goals))
        dead_end = self.page.locator(", ".join(f"body[data-view={view}]" for view in _DEAD_ENDS))
        button = self.page.locator("[data-testid=go-on]:enabled")
        deadline_s = time.monotonic() + timeout_s
        while time.monotonic() < deadline_s:
            with suppress(Error):
                goal.or_(dead_end).or_(button).first.wait_for(state="attached", timeout=2000)
            # Taken before the look at the goal, so that it cannot be the goal's own button.
            handles, stuck = button.element_handles(), dead_end.count()
            if goal.count():
                return self
            if stuck:
                break
            if handles:
                self._press(handles[0])
        wanted, found = title or " or ".join(views), self.page.locator("#app").inner_text()
        raise AssertionError(f"Wanted {wanted}, found {self.view}:\n{found}")

    def end(self):
        """End the session from any screen but a trial."""
        self.page.get_by_test_id("end").click()
        self.page.get_by_role("button", name="Yes, end it").click()
        return self

    def _press(self, button):
        # The screen may change under the hand at any moment. The caller then looks again.
        with suppress(Error):
            self._fill_in()
            # Where a switch may click, only a mouse that has just come to a button counts.
            self.page.mouse.move(0, 0)
            button.click(timeout=5000)
            self.page.wait_for_timeout(30)
            if button.is_enabled():
                button.wait_for_element_state("hidden", timeout=2000)

    def _fill_in(self):
        """Choose the first option, the lowest number and a short text wherever one is needed."""
        if self.page.locator("form .bank-card").count():
            self.page.get_by_label("From your eyes").fill("60", timeout=5000)
        for choice in self.page.get_by_label("Use full screen").element_handles():
            choice.set_checked(self._full_screen, timeout=5000)
        for group in self.page.locator("fieldset:invalid").element_handles():
            group.query_selector("input").check(timeout=5000)
        for field in self.page.locator("textarea:invalid").element_handles():
            field.fill("Nothing to add", timeout=5000)
        for field in self.page.locator("input[type=text]:invalid").element_handles():
            # The hint reads "A number from LOW to HIGH".
            field.fill(field.evaluate("f => f.nextElementSibling.textContent").split()[-3])
