"""Learning in use over real sockets, with real workers, on two servers that share a database."""

import os
import signal
import time
from types import SimpleNamespace

from evokelab.experiment.steps import Compute
from evokelab.store.erasure import erase_participant
from evokelab.store.models.record import SessionRow
from evokelab.store.models.study import StudyRow
from evokelab.store.study.participants import enrol
from tests.support.faults.sitting import TEXT, Sitting
from tests.support.servers.server import new_session, run_virtually, running_server, short_protocol
from tests.support.servers.services import eventually, redis_server
from tests.support.sessions.noting_learner import run_of
from tests.support.web.accounts import new_account, new_study

LEARNING = {"adapt": True, "wait_for_updates": True, "start_from": "study"}


def play(sitting, database, n_selections):
    """Go on until so many selections are stored, which is when the last one's update begins."""
    deadline_s = time.monotonic() + 120
    while sum(trial.scored for trial in run_of(database, sitting.session_id).played) < n_selections:
        assert time.monotonic() < deadline_s and not sitting.over, sitting.view
        sitting.record()
        sitting.exchange()
        if sitting.view is None or sitting.view.kind == "wait":
            time.sleep(0.05)


def test_a_fit_outlasts_a_reload_its_worker_its_server_and_a_withdrawal(tmp_path):
    with (
        redis_server(tmp_path) as redis_url,
        running_server(tmp_path, redis_url=redis_url) as one,
        running_server(tmp_path, redis_url=redis_url, mode="threading") as other,
    ):
        database, protocol = other.database, short_protocol(copy_text=TEXT, **LEARNING)
        study_id = new_study(database, new_account(database), protocol=protocol)
        with database.transaction() as db:
            leaver, me = (enrol(db, db.get(StudyRow, study_id)) for _ in range(2))
        run_virtually(database, theirs := new_session(database, short_protocol(copy_text="")))
        with database.transaction() as db:
            row = db.get(SessionRow, theirs)
            row.source, row.study_id, row.participant_id = "device", study_id, leaver.id

        rig = SimpleNamespace(url=one.url, database=database, database_is_up=True)
        sitting = Sitting(rig, 0, protocol, study_id=study_id, participant_id=me.id)
        play(sitting, database, 1)
        [start] = run_of(database, sitting.session_id).starts
        assert [(session.id, session.left_out) for session in start.sessions] == [(theirs, "")]
        sitting.open_page()
        worker = one.live.workers.compute(Compute("", os.getpid, ())).result(120)
        play(sitting, database, 2)
        os.kill(worker, signal.SIGTERM)
        play(sitting, database, 3)
        one.stopping.set()
        rig.url = other.url
        play(sitting, database, 4)
        assert eventually(lambda: other.live.read_recorder(sitting.session_id, bool))
        erase_participant(database, leaver, [theirs])
        play(sitting, database, len(TEXT))

        run = run_of(database, sitting.session_id)
        fits = [trial.outcome.data["fit"] for trial in run.played if trial.scored]
        assert [fit["n_learnt"] for fit in fits] == [0, 1, 2, 3, 4, 5]
        assert not any("stalled" in fit for fit in fits)
        assert [(start.sessions, start.n_withdrawn) for start in run.starts] == [([], 1)]
