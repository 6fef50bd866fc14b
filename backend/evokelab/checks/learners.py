"""The rule for a Learn step: its learner can be sent to a worker, and rebuilt from the store."""

import pickle
from contextlib import suppress
from copy import deepcopy
from typing import Any

from evokelab.checks.simulation import LEARNING, Transcript
from evokelab.errors import InputError
from evokelab.experiment.protocol import Protocol
from evokelab.experiment.steps import EarlierSession, Learn, Outcome, Trial
from evokelab.session.learning import was_taught
from evokelab.store.live.fitting import learnt, pickled_learner


def check_learners(protocol: Protocol, transcript: Transcript) -> None:
    """Rebuild each Learn step's fit twice, and start it from the session that has just run."""
    run, done = transcript.run, list(zip(transcript.steps, transcript.results, strict=True))
    stored = {trial.number: trial.outcome for trial in run.trials}
    for learn, fit in done:
        if not isinstance(learn, Learn):
            continue
        outcomes = [
            stored[result.number]
            for step, result in done
            if isinstance(step, Trial) and step.fit is fit and was_taught(result)
        ]
        first, second = (_status_after(learn, [], outcomes) for _ in range(2))
        LEARNING.require(first == second, f"Its status was {first}, and when rebuilt {second}.")
        if learn.start_from != "nothing" and run.info:
            parameters = protocol.full_parameters()
            own = EarlierSession("person 1", True, parameters, run.info, run.trials, run.display)
            _status_after(learn, [deepcopy(own)], outcomes[:1])


def _status_after(learn: Learn, earlier: list[EarlierSession], outcomes: list[Outcome]) -> Any:
    """Return the status, as text, of a learner that is made and updated as a worker does it."""
    with LEARNING.trying(f"Pickling the `start` of the Learn step {learn.message!r}"):
        start = pickle.loads(pickle.dumps(learn.start))
    with LEARNING.trying(f"Starting from {len(earlier)} earlier sessions"), suppress(InputError):
        pickled = pickled_learner(start(earlier))
        with LEARNING.trying("Learning from a stored outcome"):
            for outcome in deepcopy(outcomes):
                pickled = learnt(pickled, outcome)
        return repr(pickle.loads(pickled).status())
    return None
