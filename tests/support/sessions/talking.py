"""Sessions of the communicator in virtual time, with a routine for the simulated participant."""

from evokelab.experiment.protocol import load_protocol
from evokelab.sources.simulation.virtual_screen import virtual_display
from evokelab.store.models.study import ParticipantRow
from evokelab.store.record.sessions import create_session, get_session, load_run
from evokelab.virtual_session import VirtualSession
from tests.support.web.accounts import new_account, new_study


def say(text):
    return {"do": "say", "text": text}


def for_seconds(do, seconds):
    return {"do": do, "seconds": seconds}


def communicator(*routine, **parameters):
    return load_protocol("communicator").with_parameters(
        simulated_routine=list(routine), **parameters
    )


def done_by(trials, does=None):
    """Give what each selection did, or else the trials that did this."""
    selections = [trial for trial in trials if "does" in trial.outcome.data]
    if does:
        return [trial for trial in selections if trial.outcome.data["does"] == does]
    return [trial.outcome.data["does"] for trial in selections]


def spoken_in(run):
    return [text for trial in run.played if (text := trial.outcome.data.get("spoken"))]


class Talk(VirtualSession):
    """A session that notes every view, and the element that was looked at in each trial."""

    def __init__(self, database, protocol=None, seed=0, gain=1.0, *, resumes=None, **columns):
        self.database, self.views, self.wanted, self.began_s = database, [], {}, {}
        if resumes is None:
            with database.transaction() as db:
                self.id = create_session(db, protocol, "autopilot", seed=seed, **columns).id
        else:
            self.id = resumes.id
        start_s = resumes.now_s + 60 if resumes else 1000.0
        super().__init__(database, self.id, virtual_display(), start_s, gain)
        see = self.simulator.see

        def see_and_note(feed):
            see(feed)
            if plan := getattr(feed, "plan", None) and self.simulator._plan:
                self.wanted[feed.trial] = plan.cue and plan.cue.element
                self.began_s[feed.trial] = self.now_s

        self.simulator.see = see_and_note

    def go(self, until=lambda view: False):
        """Run to the end or up to a view, which is then shown. Returns the run so far."""
        view = self.run(lambda view: self.views.append(view) or until(view))
        if view.kind != "done":
            self.screen.show(view, self.now_s)
        with self.database.transaction() as db:
            return load_run(db, get_session(db, self.id), arrays=False)

    @property
    def pauses(self):
        return [view.reason for view in self.views if view.kind == "paused"]


def new_person(database):
    """Give the columns that make sessions one participant's."""
    study_id = new_study(database, new_account(database))
    with database.transaction() as db:
        db.add(row := ParticipantRow(study_id=study_id, pseudonym="P001"))
        db.flush()
        return {"study_id": study_id, "participant_id": row.id}


def first_rest(run, seconds):
    """Give the trials that began in the first seconds of the first rest."""
    rests = [trial for trial in run.trials if trial.block == "rest"]
    return [t for t in rests if t.events[0].time_s < rests[0].events[0].time_s + seconds]
