"""A plug-in's paradigm that raises, or hands back the wrong thing, wherever its code is called."""

import math

import pytest

from evokelab.analysis.session_report import results
from evokelab.errors import InputError
from evokelab.experiment.failures import FOR_THE_COORDINATOR
from evokelab.experiment.protocol import load_protocol
from evokelab.store.database import Database
from evokelab.store.models.record import SessionRow
from evokelab.store.record.listing import find_sessions
from evokelab.store.record.sessions import get_session, load_run
from tests.support.plugins.lab_paradigms import lab_package
from tests.support.servers.server import new_session, run_virtually

NAMED = "The paradigm plug-in 'mylab-task' of mylab 1.0 failed to"


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    opened = Database(tmp_path_factory.mktemp("data"))
    with lab_package():
        yield opened
    opened.close()


def played(database, fault):
    protocol = load_protocol("mylab-task").with_parameters(fault=fault, n_trials=1)
    session_id = new_session(database, protocol)
    return session_id, run_virtually(database, session_id)


def test_numpy_numbers_and_nan_are_stored_as_plain_values(database):
    session_id, view = played(database, "")
    with database.transaction() as db:
        session = get_session(db, session_id)
        outcome = load_run(db, session).trials[0].outcome
    assert view.status == "finished"
    assert (outcome.selected, outcome.probability, outcome.seconds) == ("a", None, 0.5)
    assert (outcome.data["count"], outcome.data["pair"]) == (2, [1, 1])
    assert math.isnan(outcome.data["ratio"])
    assert outcome.data["readings"] == {"Alpha": None}
    assert (session.selections, session.accuracy, session.itr_bits_per_min) == (1, 1, None)


@pytest.mark.parametrize("place", ["constructor", "exit in constructor", "electrodes"])
def test_no_session_is_made_of_a_paradigm_that_cannot_start(database, place):
    with pytest.raises(InputError, match=f"cannot run at the moment.*{NAMED} start"):
        played(database, place)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("stimuli", "KeyError: 'broken stimuli'"),
        ("script", "KeyError: 'broken script'"),
        ("plan", "KeyError: 'broken plan'"),
        ("watch", "KeyError: 'broken watch'"),
        ("exit in script", "SystemExit: 3"),
        ("exit in watch", "SystemExit: 3"),
        ("worker exits", "SystemExit: fit gave up"),
        ("no plans", "must be a list or a dict of plans, not NoneType"),
        ("no onset", "must have the mark 'onset'"),
        ("wrong step", "must be a Page, SignalCheck, Compute or Trial, not str"),
        ("number target", "Trial.target must be a text or None, not int"),
        ("wrong plan", "must be a Plan, not str"),
        ("plain watch", "must be a generator"),
        ("wrong request", "must be a Window, PlayedOut, Update, Announce or Halt, not NoneType"),
        ("no outcome", "must be an Outcome, not NoneType"),
        ("number selected", "Outcome.selected must be a text or None, not int64"),
        ("set in data", "Outcome.data must be fit for JSON, not set"),
        ("object array", "must hold numbers or text"),
    ],
)
def test_the_session_fails_in_lay_words_and_names_the_plugin(database, fault, cause):
    session_id, view = played(database, fault)
    lay, _, technical = view.message.partition(f" {FOR_THE_COORDINATOR} ")
    assert view.status == "failed"
    assert lay.startswith("The experiment's software has a fault") and "mylab" not in lay
    assert technical.startswith(NAMED) and cause in technical
    with database.transaction() as db:
        assert get_session(db, session_id).message == view.message


@pytest.mark.parametrize(
    ("fault", "titles"),
    [
        ("report", ["Report failed", "Certainty"]),
        ("exit in report", ["Report failed", "Certainty"]),
        ("wrong section", ["Report failed", "Certainty"]),
        ("uneven map", ["Report failed", "Certainty"]),
        ("exit in score", ["Discs", "Report failed"]),
    ],
)
def test_a_fault_in_the_results_costs_only_its_own_section(database, fault, titles):
    session_id, view = played(database, fault)
    with database.transaction() as db:
        sections = results(db, find_sessions(db, SessionRow.id == session_id)[0])
    assert view.status == "finished"
    assert [section.title for section in sections] == titles
    assert NAMED in sections[titles.index("Report failed")].caption
