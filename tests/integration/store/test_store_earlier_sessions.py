"""Which earlier sessions a fit starts from, and that a withdrawn person's reach no later fit."""

import math
from contextlib import closing

import pytest
from sqlalchemy import update

import evokelab
from evokelab.errors import InputError
from evokelab.experiment.registry import registered
from evokelab.store import erasure
from evokelab.store.backup.archive import back_up, restore
from evokelab.store.bids.output import write_bids
from evokelab.store.database import Database
from evokelab.store.erasure import erase_participant
from evokelab.store.live import earlier
from evokelab.store.live.recorder import compute_here
from evokelab.store.models.record import SessionRow, TrialRow
from evokelab.store.models.study import ParticipantRow, StudyRow
from evokelab.store.record.review import exclude_session, exclude_trials
from evokelab.store.record.starts import BEING_ERASED
from evokelab.store.study.participants import enrol, sessions_of
from evokelab.store.study.studies import design_of, save_design
from tests.support.servers import server
from tests.support.servers.server import short_protocol
from tests.support.sessions import noting_learner as noting
from tests.support.sessions.faulty_session import FaultySession, copy_trial
from tests.support.sessions.noting_learner import at_trial, finished, fits, new_session, run_of
from tests.support.store.stored import every_row
from tests.support.web.accounts import new_study


@pytest.fixture(autouse=True)
def _installed():
    with registered(noting.NAME, noting.Noting):
        yield


@pytest.fixture
def study_id(database, owner_id):
    return new_study(database, owner_id, protocol=noting.noting_protocol(start_from="study"))


@pytest.fixture
def person(database, study_id):
    def new(study_id=study_id):
        with database.transaction() as db:
            return enrol(db, db.get(StudyRow, study_id))

    return new


@pytest.fixture
def past(database):
    """Run a short session under a name, by which the learner notes it."""
    return lambda who, name, trials=1: finished(database, who, name=name, trials=trials)


def started(database, who, start_from="study"):
    """The trials of each session that a new one starts from, by name."""
    session_id = finished(database, who, start_from=start_from, trials=1, name="unfit")
    return fits(database, session_id, "started")[0]


def change(database, table, where, **values):
    with database.transaction() as db:
        db.execute(update(table).filter_by(**where).values(**values))


def withdraw(database, who):
    """As another process would: no running session is told."""
    with database.transaction() as db:
        ids = [session.id for session in sessions_of(db, who)]
    erase_participant(database, who, ids)


def test_a_start_has_own_sessions_and_then_others_each_newest_first(database, person, past):
    me, other = person(), person()
    for who, name in [(me, "mine"), (other, "theirs"), (me, "my last"), (other, "their last")]:
        past(who, name)
    assert list(started(database, me)) == ["my last", "mine", "their last", "theirs"]
    assert list(started(database, me, "own")) == ["my last", "mine"]
    assert started(database, me, "nothing") == {}


def test_sessions_outside_a_study_share_nothing(database, past):
    past(None, "someone's")
    assert started(database, None, "own") == started(database, None) == {}


def test_what_does_not_count_is_left_out(database, owner_id, study_id, person, past):
    other, pilot = person(), person()
    elsewhere = new_study(database, owner_id, protocol=noting.noting_protocol(start_from="study"))
    past(person(elsewhere), "another study")
    past(pilot, "pilot")
    change(database, ParticipantRow, {"id": pilot.id}, pilot=True)
    changes = {
        "excluded": {"exclusion": "Asleep"},
        "failed": {"status": "failed"},
        "real": {"source": "device"},
        "stopped": {"status": "stopped"},
        "abandoned": {"status": "running"},
        "another paradigm": {"protocol": {"paradigm": "speller"}},
    }
    for name, values in changes.items():
        change(database, SessionRow, {"id": past(other, name)}, **values)
    trials = {"session_id": past(other, "flawed", trials=7)}
    flaws = [
        {"exclusion": "Sneezed"},
        {"void": True},
        {"flags": ["late_frames"]},
        {"arrays": None},
        # As the trials of a secret's entry are stored.
        {"target": None, "selected": None, "data": {}},
        {"data": {"harmless": math.nan}},
    ]
    for number, values in enumerate(flaws, 1):
        change(database, TrialRow, trials | {"number": number}, **values)
    assert started(database, person()) == {"flawed": [6, 7], "abandoned": [1], "stopped": [1]}
    real = finished(database, person(), source="device", start_from="study", trials=1)
    assert fits(database, real, "started") == [{"real": [1]}]


def test_those_who_began_before_it_was_turned_on_lend_nothing(database, owner_id, person, past):
    study_id = new_study(database, owner_id, protocol=noting.noting_protocol())
    before = person(study_id)
    with database.transaction() as db:
        design = design_of(study := db.get(StudyRow, study_id))
        design.conditions[0].protocol = noting.noting_protocol(start_from="study")
        save_design(db, study, design)
    past(before, "not told")
    past(person(study_id), "told")
    assert list(started(database, person(study_id))) == ["told"]


def test_what_is_read_is_bounded(database, person, past, monkeypatch):
    me, other = person(), person()
    for who, name in [(me, "a"), (me, "b"), (other, "c"), (other, "d")]:
        past(who, name)
    long = {"session_id": past(other, "e", trials=4)}
    for number in (2, 3, 4):
        change(database, TrialRow, long | {"number": number}, target=None)
    limits = {"MAX_OWN_SESSIONS": 1, "MAX_SESSIONS": 3, "MAX_SESSION_TRIALS": 2}
    for name, limit in limits.items():
        monkeypatch.setattr(earlier, name, limit)

    def chosen():
        session_id = new_session(database, me, start_from="study")
        with database.transaction() as db:
            return [one.trials for one in earlier.choose_start(db, session_id, "study").sessions]

    assert chosen() == [[1], [1, 4], [1]]
    with database.transaction() as db:
        trial_bytes = len(db.get(TrialRow, (long["session_id"], 1)).arrays)
    monkeypatch.setattr(earlier, "MAX_BYTES", 3 * trial_bytes)
    assert chosen() == [[1], [1, 4]]
    monkeypatch.setattr(earlier, "MAX_SESSION_BYTES", trial_bytes)
    assert chosen() == [[1], [1], [1]]


def test_a_resumed_session_keeps_its_start_whatever_came_since(database, person, past):
    theirs = past(person(), "theirs", trials=2)
    first = FaultySession(database, new_session(database, person(), start_from="study", trials=3))
    first.start(at_trial(2))
    past(person(), "newer")
    with database.transaction() as db:
        exclude_trials(db, theirs, [1], "Sneezed")
        exclude_session(db, theirs, "Asleep")
    FaultySession(database, first.id, first.now_s + 10).run()
    assert fits(database, first.id, "started") == [{"theirs": [1, 2]}] * 3


@pytest.mark.parametrize("how", ["running", "paused without adapt", "resumed"])
def test_a_withdrawn_person_reaches_no_later_fit(database, person, past, how):
    leaver, me = person(), person()
    theirs = past(leaver, "leaver")
    past(leaver, "unfit")
    past(person(), "stayer")
    parameters = {"start_from": "study", "wait_for_updates": True, "adapt": "adapt" not in how}
    session = FaultySession(database, new_session(database, me, **parameters))
    session.start(at_trial(3))
    if "paused" in how:
        session.recorder.command("pause", session.now_s)
    withdraw(database, leaver)
    assert theirs not in repr(every_row(database))
    if "paused" in how:
        session.wait(6)
        session.recorder.command("resume", session.now_s)
    if how == "resumed":
        session = FaultySession(database, session.id, session.now_s + 10)
    assert session.run().status == "finished"
    names = [list(one) for one in fits(database, session.id, "started")]
    n_old = 3 if how == "running" else 2
    assert names == [["stayer", "leaver"]] * n_old + [["stayer"]] * (5 - n_old)
    assert fits(database, session.id, "learnt")[-1] == [1, 2, 3, 4] * parameters["adapt"]
    [start] = run_of(database, session.id).starts
    assert (len(start.sessions), start.n_withdrawn) == (1, 1)
    assert theirs not in repr(every_row(database))
    assert "leaver" not in started(database, person())


def test_an_erasure_that_fails_half_way_already_keeps_the_data_out(
    database, person, past, monkeypatch
):
    theirs = past(leaver := person(), "leaver")
    monkeypatch.setattr(erasure, "_erase_recordings", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        withdraw(database, leaver)
    assert started(database, person()) == {}
    for reason in (None, "Asleep"):
        with pytest.raises(InputError, match="stays excluded"), database.transaction() as db:
            exclude_session(db, theirs, reason)


def test_a_reviewer_cannot_pass_an_exclusion_off_as_a_withdrawal(database, person, past):
    theirs = past(person(), "theirs")
    with pytest.raises(InputError, match="kept for withdrawals"), database.transaction() as db:
        exclude_session(db, theirs, BEING_ERASED)


def test_a_fit_during_which_someone_withdraws_decides_nothing(database, person, past, monkeypatch):
    past(leaver := person(), "leaver")
    start = noting.NotingLearner.__init__

    def slow_start(self, parameters, sessions):
        start(self, parameters, sessions)
        withdraw(database, leaver)

    monkeypatch.setattr(noting.NotingLearner, "__init__", slow_start)
    assert started(database, person()) == {}


def test_a_start_is_stored_without_someone_who_withdrew_just_before(database, person, past):
    theirs = past(leaver := person(), "leaver")
    session = FaultySession(database, new_session(database, person(), start_from="study"))

    def compute(step):
        job = compute_here(step)
        withdraw(database, leaver)
        return job

    session.recorder._compute = compute
    session.run(at_trial(1))
    assert theirs not in repr(every_row(database))


def test_a_participant_is_told_if_a_withdrawal_leaves_nothing_to_start_from(database, person, past):
    past(leaver := person(), "leaver")
    session_id = new_session(database, person(), start_from="study", needs_earlier=True)
    session = FaultySession(database, session_id)
    session.start(at_trial(1))
    withdraw(database, leaver)
    done = session.run()
    assert done.status == "failed"
    assert "has since left the study" in done.message
    assert done.message.endswith(noting.NEEDS_EARLIER)


def test_a_backup_resumes_and_a_start_is_no_answer_in_any_result(
    database, owner, person, past, tmp_path
):
    past(person(), "theirs")
    session = FaultySession(database, new_session(database, person(), start_from="study"))
    session.start(at_trial(3))
    back_up(database.data_dir, tmp_path / "backup.zip", url=database.url)
    session.run()
    restore(tmp_path / "backup.zip", tmp_path / "restored")
    with closing(Database(tmp_path / "restored")) as restored:
        assert FaultySession(restored, session.id, session.now_s + 10).run().status == "finished"
        assert fits(restored, session.id, "started") == [{"theirs": [1]}] * 5

    assert run_of(database, session.id).answers == {}
    write_bids(database, [session.id], tmp_path / "bids")
    tables = "".join(path.read_text() for path in (tmp_path / "bids").rglob("*.tsv"))
    assert "n_learnt" in tables and "fit-start" not in tables
    with evokelab.open(database.url or database.data_dir) as lab:
        assert lab.session(session.id).trials().details.str.contains("n_learnt").all()
    page = owner.get(f"/dashboard/sessions/{session.id}").text
    assert "1 from 1 other participant" in page and "P001" not in page


def test_a_speller_needs_no_calibration_after_another_person_and_resumes_alike(
    database, owner_id, person
):
    protocol = short_protocol(
        decoder="ssvep",
        calibration_blocks=0,
        copy_text="BADCAB",
        adapt=True,
        wait_for_updates=True,
        start_from="study",
    )
    study_id = new_study(database, owner_id, protocol=protocol)

    def begin():
        owner = {"study_id": study_id, "participant_id": person(study_id).id}
        return FaultySession(database, server.new_session(database, protocol, **owner))

    first, second = begin(), begin()
    assert first.run().status == "finished"
    assert "calibration" in {row.block for row in first.trials()}
    second.start(copy_trial(5))
    resumed = FaultySession(database, second.id, second.now_s + 10)
    resumed.start(copy_trial(5))
    [live], [rebuilt] = (one.engine.runner.learnings.values() for one in (second, resumed))
    epoch = run_of(database, first.id).trials[-1].outcome.arrays["epoch"]
    before, after = (one.fit.learner._rule.evidence(epoch) for one in (live, rebuilt))
    assert (before.target, before.probability) == (after.target, after.probability)
    assert live.fit.n_learnt == rebuilt.fit.n_learnt == 4
    assert resumed.run().status == "finished"
    assert "calibration" not in {row.block for row in second.trials()}
    assert second.row().accuracy == 1

    stranded = begin()
    stranded.start(copy_trial(1))
    for session in (first, second):
        with database.transaction() as db:
            leaver = db.get(ParticipantRow, session.row().participant_id)
        withdraw(database, leaver)
    assert "no recording of your responses to start from" in stranded.run().message
