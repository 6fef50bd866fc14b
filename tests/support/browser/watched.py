"""A participant whose page writes down when its canvas is lit, and what ought to darken it."""

import time

from evokelab.store.record.trials import trial_result, trial_rows
from tests.support.browser.pages import ROOT, TIMEOUT_MS
from tests.support.browser.participant import Participant
from tests.support.servers.server import new_session


class Watched(Participant):
    """A participant in a new session, with `page_spy.js` looking on."""

    def __init__(self, page, server, protocol, full_screen=False):
        super().__init__(page, full_screen)
        self.server = server
        self.session_id = new_session(server.database, protocol)
        page.add_init_script(path=ROOT / "tests/support/browser/page_spy.js")
        self.open(server.session_url(self.session_id))

    def until(self, script):
        # Playwright's own wait needs `eval`, which the page's policy forbids.
        deadline_s = time.monotonic() + TIMEOUT_MS / 1000
        while not (value := self.page.evaluate(script)):
            assert time.monotonic() < deadline_s, f"Never true: {script}"
            self.page.wait_for_timeout(30)
        return value

    def start_flicker(self):
        self.go_to("trial")
        self.page.evaluate("spy.log = []; spy.watch()")
        self.until("spy.log.filter((entry) => entry === 'lit').length > 5")
        return self.trial

    def assert_dark_from(self, cause, was_lit=True):
        self.until(f"spy.framesSince({cause!r}) > 15")
        log = self.page.evaluate("spy.log")
        at = log.index(cause)
        before = [entry for entry in log[:at] if entry in ("lit", "dark")]
        assert before[-1] == "lit" or not was_lit
        assert "lit" not in log[at:]

    def ending_of(self, trial):
        return self.until(
            f"spy.sent.find((r) => r.kind === 'ended' && r.trial === {trial})?.reason"
        )

    def result_of(self, trial):
        with self.server.database.transaction() as db:
            rows = trial_rows(db, self.session_id)
            return next(trial_result(row, arrays=False) for row in rows if row.number == trial)
