"""The verdict on logs that a sound browser would send, with one fault planted in each."""

import json
from datetime import UTC, datetime
from functools import partial

import numpy as np
import pytest
from flask import Flask
from typer.testing import CliRunner

from evokelab import __version__
from evokelab.analysis.timing.check import Check
from evokelab.analysis.timing.pixels import Layout
from evokelab.analysis.timing.report import check_report
from evokelab.cli.main import build_app
from evokelab.errors import InputError
from evokelab.experiment.protocol import Quality
from evokelab.stimulus.clips.catalog import clip_element, shipped_clips
from evokelab.web.timing import browser
from evokelab.web.timing.page import Offer, blueprint
from tests.support.sessions.simulating import by_title
from tests.support.synthetic.timing_plans import coded, flicker, plan_of, showing

NOON = datetime(2031, 3, 4, 12, 5, tzinfo=UTC)
SQUARE = showing(partial(flicker, seconds=1))


def sound_log(check, dropped=(), shown_hz=60):
    """`dropped` holds, for the first trials, the frames that were not drawn."""
    plays = []
    for play, lost in zip(check.plays, [*dropped, *[()] * len(check.plays)], strict=False):
        frames = [frame for frame in range(play.n_frames) if frame not in lost]
        times_s = [frame / shown_hz for frame in frames]
        plays.append({"frames": frames, "times_s": times_s, "draw_ms": [0.1] * len(frames)})
    pixels = []
    for stimulus in check.stimuli:
        frames = np.arange(stimulus.plan.n_frames)
        colors = Layout(stimulus.plan, check.display, None).colors(stimulus.probes, frames)
        pixels.append(
            [
                {
                    "probe": probe.model_dump(),
                    "changes": list(enumerate((rgb[0] @ [1 << 16, 1 << 8, 1]).tolist())),
                }
                for probe, rgb in zip(stimulus.probes, colors, strict=True)
            ]
        )
    return {"plays": plays, "pixels": pixels}


def checked(protocol=SQUARE, seconds=2, display=(), spoil=lambda log: None, **faults):
    """The verdict, and the page's reply."""
    app, verdicts = Flask(__name__), []
    app.config["TIMING_OFFER"] = Offer([protocol], on_verdict=verdicts.append, now=lambda: NOON)
    app.register_blueprint(blueprint)
    asked = {
        "protocol": protocol.id,
        "seconds": seconds,
        "display": {"refresh_hz": 60, "browser": "Firefox/140.0"} | dict(display),
        "screen": {"name": "<b>Booth</b> 1", "width_px": 2560, "height_px": 1440},
    }
    check = Check.model_validate(app.test_client().post("/timing/plan", json=asked).json)
    spoil(log := sound_log(check, **faults))
    reply = app.test_client().post("/timing/report", json=asked | log).json
    return verdicts[0], reply


def missed(verdict):
    summary = verdict.summary()
    found = {limit["name"]: limit["measured"] for limit in summary["limits"] if not limit["met"]}
    assert summary["fit"] == (not found)
    return found


def test_a_sound_screen_is_fit_and_the_record_says_which_and_when():
    verdict, reply = checked()
    summary = verdict.summary()
    assert summary["fit"] is reply["fit"] is summary["screen_checked"] is True
    assert (summary["date"], summary["software_version"], summary["browser"]) == (
        "2031-03-04T12:05:00+00:00",
        __version__,
        "Firefox/140.0",
    )
    assert summary["screen"]["name"] == "<b>Booth</b> 1"
    assert (reply["title"], reply["file_name"]) == ("Fit for Test", "timing-test-2031-03-04.html")
    facts = ["2031-03-04 12:05 UTC", __version__, "Firefox/140.0", "&lt;b&gt;Booth", "2560 × 1440"]
    for fact in [*facts, "max_late_share", "10%", summary["protocol_digest"]]:
        assert fact in reply["file"] and fact in reply["sections"]
    assert "No screen was checked" not in reply["file"]


@pytest.mark.parametrize(
    ("limit", "n_late", "found"),
    [(0.1, 6, {}), (0.1, 7, {"late_share": 7 / 60}), (0.2, 7, {}), (0, 1, {"late_share": 1 / 60})],
)
def test_each_trial_is_held_to_the_protocols_own_limit_for_late_frames(limit, n_late, found):
    protocol = SQUARE.model_copy(update={"quality": Quality(max_late_share=limit)})
    verdict, reply = checked(protocol, dropped=[range(5, 5 + n_late)])
    assert missed(verdict) == found
    assert reply["title"] == ("Not fit for Test" if found else "Fit for Test")
    assert ("Late frames in the worst trial" in reply["sentence"]) == bool(found)


def test_a_last_trial_of_a_few_frames_is_judged_with_the_one_before():
    assert missed(checked(seconds=1.05, dropped=[(), [1]])[0]) == {}
    assert missed(checked(seconds=1.05, dropped=[range(6), [1]])[0]) == {"late_share": 7 / 63}


def test_each_other_fault_misses_its_own_limit():
    def dim(log):
        log["pixels"][0][0]["changes"][7] = (7, 0x808080)

    assert missed(checked(spoil=dim)[0]) == {"wrong_frames": 1}
    assert missed(checked(shown_hz=75)[0]) == {"rate_changes": 2}
    assert missed(checked(display={"irregular_share": 0.5})[0]) == {"irregular_share": 0.5}


def test_a_check_that_saw_nothing_or_not_every_stimulus_is_not_fit():
    lenient = showing(partial(flicker, seconds=1, onset=5))
    lenient.quality = Quality(max_late_share=1)
    for verdict, _ in (
        checked(spoil=lambda log: log["pixels"][0].clear()),
        checked(lenient, seconds=1, dropped=[range(5, 65)]),
        checked(showing(flicker, flicker), seconds=0.5),
        checked(showing(lambda display: plan_of(display, [], []))),
    ):
        assert missed(verdict) == {"unseen_stimuli": 1}


def test_a_refusal_is_a_verdict_with_the_same_keys():
    verdict, reply = checked(display={"refresh_hz": 20})
    summary = verdict.summary()
    assert summary["fit"] is reply["fit"] is False
    assert "needs a screen above 20 Hz" in summary["failure"]
    assert summary["failure"] in reply["file"] and "Booth" in reply["file"]
    assert summary.keys() == checked()[0].summary().keys()


def test_a_browser_with_no_window_is_judged_but_no_screen_is():
    verdict, reply = checked(display={"browser": "HeadlessChrome/156.0"})
    assert (verdict.fit, verdict.summary()["screen_checked"]) == (True, False)
    assert reply["sentence"] == "Fit: this browser and computer met every limit."
    assert "No screen was checked" in reply["file"]


@pytest.mark.parametrize(("shift", "found"), [(0, {}), (1, {"wrong_frames": 9})])
def test_a_labs_own_clip_may_have_any_colour_but_must_pause_on_time(shift, found):
    def own_clip(display):
        clip = shipped_clips()["joy-smile"].model_copy(update={"id": "own"})
        face = clip_element("face", clip, 800, 450, 200, track=0)
        return flicker(display, seconds=1).model_copy(update={"elements": [face]})

    def in_green(log):
        [pixel] = log["pixels"][0]
        green = [0x00AA00 if rgb == 0xFFFFFF else rgb for _, rgb in pixel["changes"]]
        pixel["changes"] = list(enumerate([*green[shift:], *green[-1:] * shift]))

    assert missed(checked(showing(own_clip), spoil=in_green)[0]) == found


@pytest.mark.parametrize(
    ("faults", "options", "code", "fit"),
    [
        ({}, ["--check"], 0, True),
        ({"dropped": [range(5, 25)]}, ["--check"], 1, False),
        ({"dropped": [range(5, 25)]}, [], 0, False),
        ({"display": {"refresh_hz": 20}}, ["--check"], 1, False),
    ],
)
def test_only_check_turns_the_verdict_into_the_exit_code(
    monkeypatch, tmp_path, faults, options, code, fit
):
    monkeypatch.setattr(browser, "run_check", lambda *_, **__: checked(**faults)[0])
    report = tmp_path / "report.html"
    done = CliRunner().invoke(build_app(), ["timing", "--json", "--report", report, *options])
    assert (done.exit_code, json.loads(done.stdout)["fit"]) == (code, fit)
    assert f"<h1>{'Fit' if fit else 'Not fit'} for" in report.read_text("utf-8")


def test_without_check_a_refusal_is_an_error(monkeypatch):
    refused, _ = checked(display={"refresh_hz": 20})
    monkeypatch.setattr(browser, "run_check", lambda *_, **__: refused)
    with pytest.raises(InputError, match="needs a screen above"):
        CliRunner().invoke(build_app(), ["timing"], catch_exceptions=False)


def test_the_report_counts_the_bits_that_late_frames_left_wrong():
    def row(**faults):
        verdict, _ = checked(showing(partial(coded, seconds=1)), seconds=1, **faults)
        return by_title(check_report(verdict).sections)["Codes as shown"].rows

    assert row() == [[1, 126, "60", "60.00", 1, "0.0%"]]
    # The bits of a pair differ, so holding the first for both shows one of 60 wrongly.
    assert row(dropped=[[11]])[0][-1] == "1.7%"
