"""No flicker before the warning, and every way of ending it."""

import pytest
from playwright.sync_api import expect

from evokelab.errors import Unavailable
from evokelab.sources.simulation.virtual_screen import virtual_display
from evokelab.store.live.writer import Writer
from tests.support.browser.pages import assert_accessible, checked_page
from tests.support.browser.watched import Watched
from tests.support.servers.server import running_server, short_protocol

# Trials so long that each test ends its own.
LONG = {"calibration_cues": 20 * [*"ABCD"], "cue_s": 0, "flicker_s": 60, "window_s": 60}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with running_server(tmp_path_factory.mktemp("data")) as server:
        yield server


@pytest.fixture(scope="module")
def me(browser, server):
    with checked_page(browser, viewport={"width": 800, "height": 600}) as page:
        yield Watched(page, server, short_protocol(**LONG))


@pytest.mark.parametrize(
    ("cause", "act", "reason", "flag"),
    [
        ("Escape", lambda page: page.keyboard.press("Escape"), "participant", "stopped"),
        ("pointer", lambda page: page.get_by_test_id("stop").click(), "participant", "stopped"),
        (
            "Enter",
            lambda page: page.get_by_test_id("stop").press("Enter"),
            "participant",
            "stopped",
        ),
        (
            "hidden",
            lambda page: page.evaluate("spy.setHidden(true); spy.setHidden(false)"),
            "hidden",
            "hidden",
        ),
        (
            "closed",
            lambda page: page.evaluate("spy.socket.close()"),
            "disconnected",
            "disconnected",
        ),
    ],
    ids=["Escape", "Stop clicked", "Stop by keyboard", "hidden tab", "connection closed"],
)
def test_it_is_dark_by_the_next_frame_and_waits_for_a_click(me, cause, act, reason, flag):
    trial = me.start_flicker()
    act(me.page)
    me.expect_view("paused")
    me.assert_dark_from(cause)
    assert me.ending_of(trial) == reason
    result = me.result_of(trial)
    assert result.void and flag in result.flags
    assert me.start_flicker() > trial


def test_a_coordinators_pause_cannot_be_undone_on_the_page(me, server):
    me.start_flicker()
    server.live.command(me.session_id, "pause")
    me.assert_dark_from("view paused")
    expect(me.page.get_by_role("button", name="Resume")).to_have_count(0)
    server.live.command(me.session_id, "resume")
    expect(me.page.get_by_role("button", name="Resume")).to_be_visible()
    me.assert_dark_from("view paused")


def test_a_line_that_goes_silent_stops_it_and_loses_no_record(me):
    trial = me.start_flicker()
    me.page.evaluate("spy.socket.deaf = true")
    me.expect_view("paused")
    me.assert_dark_from("hung up")
    assert me.ending_of(trial) == "disconnected"
    # The server takes no record after a gap in their numbers, so going on shows that none is lost.
    assert me.start_flicker() > trial
    numbers = me.page.evaluate("spy.sent.map((record) => record.seq)")
    assert len(numbers) > len(set(numbers)) == max(numbers) + 1


def test_a_server_that_cannot_store_stops_it_until_it_can(me, monkeypatch):
    def fail(*_):
        raise Unavailable("The server cannot store data: database or disk is full.")

    trial = me.start_flicker()
    with monkeypatch.context() as patch:
        patch.setattr(Writer, "insert", fail)
        expect(me.page.get_by_role("alert").first).to_contain_text("disk is full")
        me.page.evaluate("spy.log.push('told')")
        me.assert_dark_from("told", was_lit=False)
    assert me.start_flicker() > trial
    assert me.result_of(trial).void


def test_an_early_decision_leaves_the_resting_scene(me):
    trial = me.start_flicker()
    pictures = me.page.evaluate(
        """async (trial) => {
          spy.receive("stop", { trial });
          const pictures = new Set();
          for (let frame = 0; frame < 8; frame++) {
            await new Promise(requestAnimationFrame);
            if (document.body.dataset.view === "trial") pictures.add(stage.toDataURL());
          }
          return pictures.size;
        }""",
        trial,
    )
    assert pictures <= 1
    assert me.ending_of(trial) == "server"
    # The server did not ask for this one, so it calls the trial interrupted.
    me.expect_view("paused")


def test_a_trial_is_never_played_twice(me):
    me.start_flicker()
    view = me.page.evaluate("spy.views.at(-1)")
    me.page.keyboard.press("Escape")
    me.expect_view("paused")
    me.start_flicker()
    me.page.evaluate("(view) => { spy.sent = []; spy.receive('view', view); }", view)
    me.until("spy.sent.filter((record) => record.kind === 'frames').length > 3")
    assert view["trial"] not in me.page.evaluate("spy.sent.map((record) => record.trial)")


def test_the_page_itself_refuses_flicker_before_the_warning_and_after_a_stop(page, server):
    protocol = short_protocol(**LONG)
    me = Watched(page, server, protocol)
    plan = protocol.stimuli(virtual_display())[0].model_dump()

    def assert_refuses(trial):
        view = {"kind": "trial", "trial": trial, "plan": plan, "caption": ""}
        page.evaluate(
            """(view) => {
              const before = spy.views.at(-1);
              spy.log = ["lit", "sent"];
              spy.watch();
              spy.receive("view", view);
              window.goBack = () => spy.receive("view", before);
            }""",
            view,
        )
        me.assert_dark_from("sent")
        assert me.ending_of(trial) == "participant"
        page.evaluate("goBack()")

    me.go_to("warning")
    expect(page.get_by_test_id("hazards")).to_contain_text("WCAG")
    assert "safe" not in page.locator("main").inner_text().lower()
    assert_refuses(0)
    me.start_flicker()
    page.keyboard.press("Escape")
    me.expect_view("paused")
    assert_refuses(1000)


def test_leaving_full_screen_stops_it_and_so_does_the_coordinator(page, server):
    me = Watched(page, server, short_protocol(**LONG), full_screen=True)
    me.start_flicker()
    assert page.evaluate("spy.sent.findLast((r) => r.kind === 'display').display.fullscreen")
    page.evaluate("document.exitFullscreen()")
    me.expect_view("paused")
    me.assert_dark_from("windowed")

    trial = me.start_flicker()
    assert page.evaluate("document.fullscreenElement !== null")
    server.live.command(me.session_id, "stop")
    me.assert_dark_from("view done")
    expect(page.get_by_test_id("reason")).to_contain_text("coordinator")
    expect(page.get_by_test_id("saved")).to_contain_text("is saved")
    assert me.ending_of(trial) == "server"


def test_a_physical_size_needs_a_measured_screen_and_again_after_a_zoom(page, server):
    me = Watched(page, server, short_protocol(**LONG))
    me.expect_view("preflight")
    page.evaluate("spy.receive('welcome', { source: 'device', needs_screen_size: true })")
    page.get_by_role("button", name="Continue").click()
    expect(page.get_by_role("heading", name="Measure your screen")).to_be_visible()
    me.go_to("page")
    assert page.evaluate("spy.sent.findLast((r) => r.kind === 'display').display.px_per_mm")
    page.evaluate("window.devicePixelRatio = 1.5")
    me.go_to("preflight")
    expect(page.get_by_role("alert")).to_contain_text("zoom has changed")
    expect(page.get_by_test_id("size")).to_contain_text("Needed")
    me.go_to("trial")


def test_a_rate_that_changes_is_measured_again(page, server):
    brief = {"flicker_s": 1.2, "window_s": 1}
    me = Watched(
        page,
        server,
        short_protocol(**LONG | brief, frequencies_hz=[8, 10, 12, 20]),
    )
    me.go_to("trial")
    page.evaluate("spy.halfRate = true")
    me.go_to("preflight")
    expect(page.get_by_role("alert")).to_contain_text("refresh rate has changed")
    me.go_to("refused")
    assert_accessible(page)
    page.evaluate("spy.halfRate = false")
    stopped_at = me.trial
    assert me.go_to("trial").trial > stopped_at
