"""A whole session of the communicator in a browser, whose speech is noted and not heard."""

from evokelab.store.record.sessions import get_session, load_run
from tests.support.browser.participant import Participant

# A test machine has no voices.
_NOTE_SPEECH = """
window.spoken = [];
speechSynthesis.getVoices = () => [];
speechSynthesis.speak = ({ text, lang }) => spoken.push(`${lang}: ${text}`);
"""


def talk_in_browser(page, server, session_id, last_words, timeout_s):
    """Set up, and click nothing until these words are spoken. Returns all speech and the run."""
    page.add_init_script(_NOTE_SPEECH)
    carer = Participant(page).open(server.session_url(session_id))
    carer.go_to(title="Set up the communicator")
    assert "not a medical device" in page.locator("#app").inner_text()
    assert "\n# Needs\n" in page.get_by_label("The boards").input_value()
    carer.go_to("trial")
    assert "Not a medical device" in page.locator("header").inner_text()
    page.wait_for_function(
        "words => spoken.some(line => line.toLowerCase().endsWith(words))"
        " || document.body.dataset.view === 'paused'",
        arg=last_words,
        timeout=1000 * timeout_s,
        polling=500,
    )
    assert carer.view != "paused", page.get_by_test_id("reason").inner_text()
    page.get_by_test_id("finish").click()
    carer.go_to("done")
    with server.database.transaction() as db:
        return page.evaluate("spoken"), load_run(db, get_session(db, session_id), arrays=False)
