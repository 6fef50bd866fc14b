"""The simulated participant speaks, rests and goes on, with no click after the set-up.

tests/benchmarks/learning/communicator.py does the same with a rest of five minutes.
"""

from tests.support.browser.talking import talk_in_browser
from tests.support.servers.server import new_session, running_server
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


def test_it_speaks_rests_and_speaks_again(tmp_path, page):
    routine = say("I am"), for_seconds("rest", 10), say("please")
    with running_server(tmp_path) as server:
        # Yesterday's session spares today's the slow first selections.
        person = new_person(server.database)
        Talk(server.database, communicator(say("I am here now")), **person).go()
        protocol = communicator(*routine, find_s=0.3, feedback_s=0.1, language="de")
        session_id = new_session(server.database, protocol, **person)
        spoken, run = talk_in_browser(page, server, session_id, "please", timeout_s=240)
    # A wrong selection may have said something else between the two.
    assert spoken == [f"de: {text}" for text in spoken_in(run)]
    assert "de: I am" in spoken[:-1]
    assert first_rest(run, 5)
    assert "confirm" in done_by(run.trials)
