"""The communicator on simulated and on recorded EEG: the figures of docs/communicator.md.

python -m tests.benchmarks.learning.communicator [PART ...] [--seeds 5] [--minutes 15]

`talk` is the usual routine in virtual time: a sentence, five minutes of rest, and another sentence.
`idle` counts the selections of someone who wants none, and weighs what such a session stores.
`recorded` counts the selections that real EEG makes, of people who look at a key or at none.
`resume` times a restart of the server after a long rest.
`browser` is the usual routine in Chromium, in real time.
"""

import argparse
import tempfile
import time
import tracemalloc
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path

from evokelab.stimulus.plan import Cue
from evokelab.store.database import Database
from tests.conftest import RECORDINGS
from tests.support.recordings.communicating import (
    Communicating,
    looks_at_keys,
    looks_at_leds,
    looks_elsewhere,
)
from tests.support.recordings.learning_cvep import people
from tests.support.sessions.talking import (
    Talk,
    communicator,
    done_by,
    first_rest,
    for_seconds,
    say,
    spoken_in,
)

REST_S = 300


@contextmanager
def new_database():
    with tempfile.TemporaryDirectory() as folder, closing(Database(Path(folder))) as database:
        yield database, Path(folder)


def print_rest(run):
    rest = first_rest(run, REST_S - 5)
    print(f"said {spoken_in(run)}; {len(done_by(rest))} selections in {len(rest)} trials of rest")


def talk(options):
    n_right = n_selected = n_tries = seconds = 0
    for seed in range(options.seeds):
        with new_database() as (database, _):
            session = Talk(database, communicator(), seed)
            run = session.go()
        tries = [t for t in run.trials if session.wanted[t.number]]
        selected = [t for t in tries if t.outcome.selected]
        n_right += sum(
            session.wanted[t.number] == f"key:{t.outcome.data['place'] + 1}" for t in selected
        )
        n_selected, n_tries = n_selected + len(selected), n_tries + len(tries)
        seconds += sum(t.outcome.seconds or 0 for t in tries)
        first = selected[0].number if selected else None
        print(
            f"Seed {seed}: {len(session.pauses)} stops; first selection in trial {first}; ", end=""
        )
        print_rest(run)
    print(
        f"{n_right} of {n_selected} selections right, in {n_tries} trials; "
        f"{seconds / n_selected:.1f} s a selection"
    )


def keep_gaze_on_last_key(session):
    """Make the participant go on looking at the last key that it wanted, when it wants none."""
    user, last = session.simulator._board_user, []
    decide = user.decide

    def decide_or_stay(plan, now_s):
        plan = decide(plan, now_s)
        last[:] = [plan.cue.element] if plan.cue else last
        return plan if plan.cue else plan.model_copy(update={"cue": Cue(element=last[0])})

    user.decide = decide_or_stay


def idle(options):
    seconds = 60 * options.minutes
    ways = {"Reading the message": "look_away", "Staying on a key": "look_away", "At rest": "rest"}
    for way, act in ways.items():
        n_false = n_stops = n_bytes = total_s = idle_s = 0
        for seed in range(options.seeds):
            protocol = communicator(say("I am here now"), for_seconds(act, seconds), rest_after_s=0)
            with new_database() as (database, folder):
                session = Talk(database, protocol, seed)
                if stays := way == "Staying on a key":
                    keep_gaze_on_last_key(session)
                run = session.go()
                total_s += session.now_s - session.began_s[1]
                database.close()
                n_bytes += sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
            spoke = next(t.number for t in run.trials if t.outcome.data.get("does") == "speak")
            quiet = [
                t
                for t in run.trials
                if t.number > spoke and (stays or not session.wanted[t.number])
            ]
            n_false, n_stops = n_false + len(done_by(quiet)), n_stops + len(session.pauses)
            idle_s += sum(t.outcome.seconds or 0 for t in quiet)
        print(
            f"{way}: {n_false} false selections and {n_stops} stops in {idle_s / 3600:.2f} h; "
            f"{n_bytes / 1e6 / (total_s / 3600):.0f} MB an hour"
        )


def recorded(options):
    def print_false(who, session, looks):
        looks = list(looks)
        print(f"{who}: {len(session.selections(looks))} false selections in {len(looks)} trials")

    for number, person in enumerate(people(RECORDINGS), 1):
        session, away = Communicating(person.sfreq), list(looks_elsewhere(RECORDINGS, person))
        n_right, n_wrong, n_tries = session.tries(looks_at_keys(RECORDINGS, person))
        print(f"cvep {number}: {n_right} right and {n_wrong} wrong in {n_tries} tries")
        print_false(f"cvep {number}, after learning", session, away)
        print_false(f"cvep {number}, before learning", Communicating(person.sfreq), away[:50])
    for number in range(1, 12, 2):
        looks = islice(looks_at_leds(RECORDINGS, number), 50)
        print_false(f"idle {number}, before learning", Communicating(256.0), looks)


def is_menu(view):
    return view.kind == "page" and view.page.id != "setup"


def resume(options):
    with new_database() as (database, _):
        routine = say("I am here now"), for_seconds("rest", 60 * options.minutes)
        session = Talk(database, communicator(*routine))
        run = session.go(until=is_menu)
        began_s = time.process_time()
        Talk(database, resumes=session).run(is_menu)
        cpu_s = time.process_time() - began_s
        tracemalloc.start()
        resumed = Talk(database, resumes=session)
        resumed.run(is_menu)
        held, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    print(
        f"Resuming {len(run.trials)} trials: {cpu_s:.2f} s of CPU, "
        f"{held / 1e6:.1f} MB held, {peak / 1e6:.1f} MB at most"
    )


def browser(options):
    from playwright.sync_api import sync_playwright

    from tests.support.browser.pages import checked_page, launch_headless_shell
    from tests.support.browser.talking import talk_in_browser
    from tests.support.servers.server import new_session, running_server

    with (
        tempfile.TemporaryDirectory() as folder,
        running_server(Path(folder)) as server,
        sync_playwright() as playwright,
        closing(launch_headless_shell(playwright)) as chromium,
        checked_page(chromium, viewport={"width": 1280, "height": 720}) as page,
    ):
        session_id = new_session(server.database, communicator())
        spoken, run = talk_in_browser(page, server, session_id, "thank you", timeout_s=1200)
    timings = [trial.timing for trial in run.trials if trial.timing]
    late = sum(t.late_frames for t in timings) / sum(t.frames for t in timings)
    print(f"The browser spoke {spoken}, with {100 * late:.1f} % of its frames late; ", end="")
    print_rest(run)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (talk, idle, recorded, resume, browser)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--minutes", type=float, default=15)
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments)
