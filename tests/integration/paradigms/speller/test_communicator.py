"""Whole sessions of the communicator with the simulated participant, in virtual time."""

from types import SimpleNamespace

import numpy as np
import pytest

from evokelab.cli.summary import session_summary
from evokelab.paradigms.speller.communicator.pages import GO_ON
from evokelab.session.stream import decode_samples, encode_samples
from tests.support.sessions.simulating import by_title
from tests.support.sessions.talking import (
    Talk,
    communicator,
    done_by,
    first_rest,
    for_seconds,
    new_person,
    say,
    spoken_in,
)

QUICK = {"find_s": 0.2, "feedback_s": 0}


def answer(talk, page_id, **answers):
    """Run up to a page, and answer it as a carer would."""
    view = talk.run(lambda view: view.kind == "page" and view.page.id == page_id)
    talk.screen._add({"kind": "answer", "step": view.step, "answers": answers})
    return view.page


@pytest.fixture(scope="module")
def first_day(database):
    """The shipped protocol and the usual routine. The carer adds a board and never finishes."""
    person, protocol = new_person(database), communicator()
    talk = Talk(database, protocol, **person)
    boards = protocol.parameters["boards"] + "\n# Family\nMireille"
    answer(talk, "setup", boards=boards)
    run = talk.go(until=lambda view: view.kind == "page")
    return SimpleNamespace(talk=talk, run=run, person=person, boards=boards)


def test_it_says_a_sentence_rests_for_five_minutes_in_view_of_flicker_and_goes_on(first_day):
    talk, run = first_day.talk, first_day.run
    assert [text.lower() for text in spoken_in(run)] == ["i am here now", "thank you"]
    rest = first_rest(run, 295)
    assert len(rest) >= 50
    assert len(done_by(rest)) <= 1
    assert talk.pauses == []
    shown = {view.trial: view.plan for view in talk.views if view.kind == "trial"}
    for plan in (shown[trial.number] for trial in rest):
        assert any(e.track is not None and plan.tracks[e.track].code for e in plan.elements)


def test_the_report_and_the_summary_say_what_happened(database, first_day):
    sections = by_title(communicator().build().report(first_day.run))
    said = [text for _, text in sections["What was said"].rows]
    assert said == spoken_in(first_day.run)
    figures = {metric.label: metric.value for metric in sections["Conversation"].metrics}
    assert (figures["Times spoken"], figures["Rests"], figures["Stops"]) == ("2", "1", "0")
    assert figures["Undos"] == str(len(done_by(first_day.run.trials, "undo")))
    assert "Learning in use" in sections
    summary = session_summary(database, first_day.talk.id)
    assert summary["result"][:2] == [f"Said: {text}" for text in said]
    assert "accuracy" not in summary


def test_the_next_day_has_the_carers_boards_and_starts_from_the_first(database, first_day):
    talk = Talk(database, communicator(say("Mireille"), **QUICK), **first_day.person)
    assert answer(talk, "setup", boards=first_day.boards).questions[0].initial == first_day.boards
    answer(talk, "menu-1", next=GO_ON, boards="")
    run = talk.go()
    assert spoken_in(run) == ["Mireille"]
    assert [session.left_out for session in run.starts[0].sessions] == [""]
    assert communicator().build().findings(run) == {"communicator_boards": ""}


def test_a_restart_keeps_the_message_and_the_board_and_says_nothing_again(database, first_day):
    routine = say("please"), say("I am tired")
    talk = Talk(database, communicator(*routine, **QUICK), **first_day.person)
    talk.go(until=lambda view: view.kind == "trial" and "tired" in view.plan.board.text)
    before = talk.views[-1].plan

    resumed = Talk(database, resumes=talk)
    sent, send = [], resumed.recorder.engine._send
    resumed.recorder.engine._send = lambda *message: (sent.append(message[0]), send(*message))
    resumed.go(until=lambda view: view.kind == "trial")
    assert resumed.views[-1].plan.elements == before.elements
    assert "view" in sent
    assert "feedback" not in sent


def test_closed_eyes_stop_the_flicker_until_a_click(database):
    routine = for_seconds("look_away", 20), for_seconds("close_eyes", 30)
    talk = Talk(database, communicator(*routine, **QUICK, adapt=False))
    run = talk.go(until=lambda view: view.kind == "paused")
    assert "eyes seem to be closed" in talk.pauses[0]
    assert 20 < talk.now_s - talk.began_s[1] < 35
    [stops] = [m for m in communicator().build().report(run)[0].metrics if m.label == "Stops"]
    assert (stops.value, stops.note) == ("1", "1 by closed eyes")


def test_closed_eyes_also_stop_a_rest_which_goes_on_after_the_click(database, first_day):
    routine = say("I am here now"), for_seconds("look_away", 10), for_seconds("close_eyes", 30)
    talk = Talk(database, communicator(*routine, **QUICK, rest_after_s=8), **first_day.person)
    run = talk.go(until=lambda view: view.kind == "paused")
    assert (run.spoiled[-1].block, run.spoiled[-1].flags) == ("rest", ["halted"])
    talk.go(until=lambda view: view.kind == "trial")
    assert talk.views[-1].plan.board.resting


def spoil(talk, change, seconds):
    """Change the chunks that are sent in the first seconds of use."""
    chunk = talk.simulator.chunk

    def spoiled(now_s):
        made, since_s = chunk(now_s), now_s - talk.began_s.get(1, np.inf)
        return change(made, since_s) if made and 0 < since_s < seconds else made

    talk.simulator.chunk = spoiled


def flat(chunk, since_s):
    return chunk | {"data": encode_samples(0 * decode_samples(chunk["data"], 8))}


@pytest.mark.parametrize(
    ("change", "flag"),
    [
        (lambda chunk, since_s: None, "no_eeg"),
        (flat, "no_signal"),
        (lambda chunk, s: chunk | {"time_s": chunk["time_s"] - 2 * (s // 2)}, "clock_jump"),
    ],
)
def test_trouble_that_passes_needs_no_click(database, change, flag):
    protocol = communicator(for_seconds("look_away", 30), **QUICK, window_s=2.1, adapt=False)
    talk = Talk(database, protocol)
    spoil(talk, change, 10)
    run = talk.go()
    assert any(flag in trial.flags for trial in run.spoiled)
    assert run.trials[-2].number > run.spoiled[-1].number
    assert talk.pauses == []


def test_eeg_that_stays_flat_stops_the_flicker(database):
    talk = Talk(database, communicator(for_seconds("look_away", 200), **QUICK, adapt=False))
    spoil(talk, flat, 200)
    talk.go(until=lambda view: view.kind == "paused")
    assert "Check the electrodes" in talk.pauses[0]


def test_a_screen_that_drops_to_half_its_rate_needs_no_click(database):
    talk = Talk(database, communicator(for_seconds("look_away", 15), **QUICK, adapt=False))
    add = talk.screen._add

    def add_even_frames(record):
        if record["kind"] == "frames":
            even = [n for n, frame in enumerate(record["frames"]) if frame % 2 == 0]
            record |= {k: [record[k][n] for n in even] for k in ("frames", "times_s", "draw_ms")}
        add(record)

    talk.screen._add = add_even_frames
    run = talk.go()
    assert run.trials[0].timing.rate_changed
    assert (run.spoiled, talk.pauses) == ([], [])
