"""A Learn step in whole sessions: the order of updates, their failures, and resuming."""

import pickle
from concurrent.futures import Future, wait
from contextlib import closing
from dataclasses import replace
from functools import partial

import pytest

from evokelab.errors import Unavailable
from evokelab.experiment import Compute, Fit, Learn, Outcome, PlayedOut, SignalCheck, Trial
from evokelab.experiment.registry import registered
from evokelab.experiment.steps import SecretEntry, TrialSequence
from evokelab.session import learning
from evokelab.store.live import fitting
from evokelab.store.live.recorder import compute_here
from evokelab.store.record.trials import resumed_trials
from evokelab.web.realtime.workers import Workers
from tests.support.sessions import noting_learner as noting
from tests.support.sessions.faulty_session import FaultySession, is_a
from tests.support.sessions.noting_learner import at_trial, finished, fits, new_session, run_of


@pytest.fixture(autouse=True)
def _installed():
    with registered(noting.NAME, noting.Noting):
        yield


class SlowWorker:
    """Takes a session's jobs, and does each only when it is told to."""

    def __init__(self, session):
        self.waiting = []
        session.recorder._compute = self.take

    def take(self, step):
        self.waiting.append((step, future := Future()))
        return future

    def work(self):
        [(step, future)], self.waiting = self.waiting, []
        future.set_result(pickle.loads(pickle.dumps(compute_here(step).result())))
        return step.arguments[-1]


def failing(error):
    future = Future()
    future.set_exception(error)
    return future


def test_with_waits_each_trial_is_decided_by_all_the_trials_before_it(database):
    session_id = new_session(database, wait_for_updates=True, silent=[3])
    views = []
    FaultySession(database, session_id).run(lambda view: views.append(view.kind))
    assert fits(database, session_id, "learnt") == [[], [1], [1, 2], [1, 2], [1, 2, 4]]
    assert fits(database, session_id, "n_learnt") == [0, 1, 2, 2, 3]
    assert views[views.index("trial") :] == ["trial"] * 5, "a short wait shows no message"
    # Neither the target, nor the record of the fit, which depends on timing.
    assert fits(database, session_id, "told")[-1] == ["saw", "swapped"]


def test_a_slow_worker_delays_no_trial_and_its_fit_is_taken_between_trials(database):
    session = FaultySession(database, new_session(database, trials=7))
    session.start(at_trial(1))
    worker = SlowWorker(session)
    session.start(at_trial(5))
    assert worker.work().numbers == (1,)
    session.wait(0.2)
    assert worker.work().numbers == (2, 3, 4), "the backlog goes in one job"
    assert session.run().status == "finished"
    data = [trial.outcome.data for trial in run_of(database, session.id).trials]
    assert [one["saw"] for one in data] == [[]] * 5 + [[1, 2, 3, 4]] * 2
    assert [one["fit"]["n_learnt"] for one in data] == [0] * 5 + [4] * 2
    assert not any(one["swapped"] for one in data)


def test_a_long_wait_for_an_update_is_explained(database):
    session = FaultySession(database, new_session(database, wait_for_updates=True))
    session.start(at_trial(1))
    worker = SlowWorker(session)
    assert session.run(is_a("wait")).message == "Learning…"
    assert len(session.trials()) == 1
    worker.work()
    assert session.run(is_a("trial")).number == 2


def test_without_adapt_the_first_fit_decides_every_trial_and_no_job_follows(database):
    session = FaultySession(database, new_session(database, adapt=False))
    session.start(at_trial(1))
    worker = SlowWorker(session)
    assert session.run().status == "finished"
    assert (fits(database, session.id, "n_learnt"), worker.waiting) == ([0] * 5, [])


def test_virtual_sessions_are_reproducible_without_waits(database):
    first, second = (fits(database, finished(database), "learnt") for _ in range(2))
    assert first == second
    assert first[-1][:3] == [1, 2, 3]


@pytest.mark.parametrize(("forgiving", "learnt"), [(False, [1, 2, 3]), (True, [1, 3])])
def test_a_spoiled_attempt_teaches_nothing_even_if_it_is_forgiven(database, forgiving, learnt):
    parameters = {"trials": 4, "wait_for_updates": True, "forgiving": forgiving}
    session = FaultySession(database, new_session(database, **parameters))
    session.start(at_trial(2))
    session.drops = lambda frame: 10 < frame < 20
    session.start(is_a("trial"))
    session.drops = lambda frame: False
    session.run()
    assert (session.trials()[1].flags, session.trials()[1].void) == (["late_frames"], not forgiving)
    assert fits(database, session.id, "learnt")[-1] == learnt


def test_an_update_that_raises_leaves_no_trace_in_the_fit(database, caplog):
    session_id = finished(database, wait_for_updates=True, refuses=[2])
    assert fits(database, session_id, "learnt") == [[], [1], [1], [1, 3], [1, 3, 4]]
    assert fits(database, session_id, "n_failed") == [None, None, 1, 1, 1]
    assert "FloatingPointError" in caplog.text


def test_a_learner_that_grows_too_large_is_not_taken(database, monkeypatch):
    session = FaultySession(database, new_session(database, wait_for_updates=True))
    session.start(at_trial(3))
    monkeypatch.setattr(fitting, "MAX_LEARNER_BYTES", 10)
    assert session.run().status == "finished"
    assert fits(database, session.id, "n_learnt") == [0, 1, 2, 2, 2]


def test_the_trials_of_a_job_that_died_go_into_the_next(database):
    session = FaultySession(database, new_session(database, wait_for_updates=True, trials=4))
    session.start(at_trial(2))
    session.recorder._compute = lambda step: failing(MemoryError())
    session.start(at_trial(3))
    session.recorder._compute = compute_here
    session.run()
    assert fits(database, session.id, "learnt") == [[], [1], [1], [1, 2, 3]]
    assert fits(database, session.id, "stalled") == [None, None, True, None]


def test_jobs_that_keep_dying_are_given_up_and_the_session_goes_on(database):
    session, jobs = FaultySession(database, new_session(database, trials=9)), []
    session.start(at_trial(1))
    session.recorder._compute = lambda step: jobs.append(step) or failing(MemoryError())
    assert session.run().status == "finished"
    assert (len(jobs), fits(database, session.id, "stalled")[-1]) == (3, True)


def test_the_first_fit_waits_for_a_database_that_cannot_be_read(database):
    session = FaultySession(database, new_session(database))
    session.recorder._compute = lambda step: failing(Unavailable("The disk is away."))
    session.run(lambda view: view.kind == "wait" and view.message == "Learning…")
    session.wait(10)
    session.recorder._compute = compute_here
    assert session.run().status == "finished"


def test_a_start_that_refuses_ends_the_session_in_its_own_words(database):
    done = FaultySession(database, new_session(database, needs_earlier=True)).run()
    assert (done.status, done.message) == ("failed", noting.NEEDS_EARLIER)


@pytest.mark.parametrize("stopped_at", [1, 4, 7, 10])
def test_a_resumed_session_has_the_same_fits_from_few_updates(database, monkeypatch, stopped_at):
    monkeypatch.setattr(learning, "KEPT_TRIALS", 2)
    parameters = {"trials": 10, "wait_for_updates": True, "silent": [2]}
    whole = fits(database, finished(database, **parameters), "learnt")
    assert whole[4:] == [[1, 3, 4], [4, 5], [4, 5, 6], [6, 7], [6, 7, 8], [8, 9]]
    first = FaultySession(database, new_session(database, **parameters))
    first.start(at_trial(stopped_at))
    resumed = FaultySession(database, first.id, first.now_s + 10)
    assert resumed.run().status == "finished"
    assert fits(database, first.id, "learnt") == whole
    assert len(run_of(database, first.id).starts) == 1
    with database.transaction() as db:
        assert not any(trial.outcome.arrays for trial, _ in resumed_trials(db, first.id))


def test_a_long_rebuild_frees_the_worker_between_its_parts(database, monkeypatch):
    monkeypatch.setattr(fitting, "TRIALS_AT_ONCE", 2)
    first = FaultySession(database, new_session(database, trials=6, refuses=[1, 4]))
    first.start(at_trial(6))
    learnt, learn = [], fitting.learnt
    monkeypatch.setattr(fitting, "learnt", lambda *given: learnt.append(1) or learn(*given))
    resumed = FaultySession(database, first.id, first.now_s + 10)
    worker, after_each_part = SlowWorker(resumed), [len(learnt)]
    for _ in range(2):
        resumed.wait(1)
        worker.work()
        after_each_part.append(len(learnt))
    assert after_each_part == [2, 4, 5]
    resumed.recorder._compute = compute_here
    assert resumed.run().status == "finished"
    assert fits(database, first.id, "learnt")[-1] == [2, 3, 5]
    assert fits(database, first.id, "n_failed")[-1] == 2


def test_a_resumed_session_whose_updates_kill_the_worker_goes_on_from_its_start(
    database, monkeypatch
):
    first = FaultySession(database, new_session(database))
    first.start(at_trial(4))
    monkeypatch.setattr(fitting, "read_trials", lambda *_: 1 / 0)
    assert FaultySession(database, first.id, first.now_s + 10).run().status == "finished"
    assert fits(database, first.id, "stalled")[3:] == [True, True]


def _later(plan):
    yield PlayedOut()
    return Outcome(later=Compute("", Outcome, ()))


def _entry(trial, random):
    yield trial


MISUSES = {
    "the very Fit": lambda trial: replace(trial, fit=Fit(None)),
    "must be the result of a Learn step": lambda trial: replace(trial, fit="a decoder"),
    "in a TrialSequence": lambda trial: TrialSequence([trial]),
    "in a SecretEntry": lambda trial: SecretEntry("enrol", partial(_entry, trial)),
    "`later` in a trial": lambda trial: replace(trial, watch=_later),
    "needs `learn` and `status`": lambda trial: Learn("", list),
    "must be one of": lambda trial: Learn("", list, "all"),
    "only if the parameter start_from": lambda trial: Learn("", list, "study"),
}


@pytest.mark.parametrize("words", MISUSES)
def test_a_misused_fit_fails_the_session_and_the_log_says_how(database, caplog, words):
    class Misusing(noting.Noting):
        def script(self, rng):
            yield SignalCheck()
            fit = yield self.learn_step()
            yield MISUSES[words](Trial("test", noting.plan, partial(noting.watch, fit, 1), fit=fit))

    with registered(noting.NAME, Misusing):
        assert FaultySession(database, new_session(database)).run().status == "failed"
    assert words in caplog.text


def test_a_second_learn_step_frees_the_first_fit_until_a_trial_names_it(database):
    class Twice(noting.Noting):
        def script(self, rng):
            yield SignalCheck()
            first = yield self.learn_step()
            yield Trial("test", noting.plan, partial(noting.watch, first, 1), fit=first)
            second = yield self.learn_step()
            for number, fit in enumerate([second, first, second], 2):
                assert number > 2 or first.learner is None
                yield Trial("test", noting.plan, partial(noting.watch, fit, number), fit=fit)

    with registered(noting.NAME, Twice):
        assert fits(database, finished(database, wait_for_updates=True), "learnt") == [
            [],
            [],
            [1],
            [2],
        ]


def test_updates_run_in_a_worker_that_reads_the_store_itself(database):
    session = FaultySession(database, new_session(database, wait_for_updates=True, refuses=[2]))
    with closing(Workers()) as workers:

        def compute(step):
            wait([job := workers.compute(step)], timeout=120)
            return job

        session.recorder._compute = compute
        assert session.run().status == "finished"
    assert fits(database, session.id, "learnt") == [[], [1], [1], [1, 3], [1, 3, 4]]
