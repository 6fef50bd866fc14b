"""What paradigms that learn in use share: their parameters, and matching earlier sessions."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from evokelab.experiment import (
    EarlierSession,
    Learn,
    Learner,
    Model,
    Plot,
    Run,
    Section,
    Series,
    StartFrom,
    TrialResult,
)
from evokelab.experiment.steps import FIT

_SAME_REFRESH = 0.005
"""Refresh rates within this share of each other count as one, as 59.94 and 60 Hz do."""


class LearningParameters(Model):
    """The parameters of a paradigm whose decoder can learn in use."""

    adapt: bool = Field(default=False, title="Learn in use")
    """The decoder goes on learning from the trials that it decides, and is not told the cues."""
    start_from: StartFrom = Field(default="nothing", title="Start from earlier sessions")
    """With "own", the decoder starts from this person's earlier sessions. With "study", also from
    the study's other participants, and everyone is told so before they consent."""
    wait_for_updates: bool = Field(default=False, title="Wait for each update")
    """Each trial waits until the one before it has been learnt from, so that the decisions do not
    depend on the server's speed."""

    @property
    def learns(self) -> bool:
        """Tell whether these parameters ask for anything that needs a Learn step."""
        return self.adapt or self.start_from != "nothing"

    def learn_step(self, message: str, start: Callable[[list[EarlierSession]], Learner]) -> Learn:
        """Return the step that starts a learner as these parameters ask."""
        return Learn(message, start, self.start_from, self.adapt, self.wait_for_updates)


def with_same_stimuli(
    earlier: Iterable[EarlierSession],
    parameters: Model,
    names: Sequence[str],
    refresh_hz: float | None = None,
) -> list[EarlierSession]:
    """Return the sessions that had these named parameters, and note why the others are left out.

    With `refresh_hz`, a session must also have had a screen of that rate.
    """
    today, fields = parameters.model_dump(mode="json"), type(parameters).model_fields
    matching = []
    for session in earlier:
        their_hz = session.display.refresh_hz if session.display else 0.0
        if other := [name for name in names if session.parameters.get(name) != today[name]]:
            session.left_out = f"another setting of “{fields[other[0]].title or other[0]}”"
        elif refresh_hz and abs(their_hz / refresh_hz - 1) > _SAME_REFRESH:
            session.left_out = "another refresh rate"
        else:
            matching.append(session)
    return matching


def matched_epochs(
    session: EarlierSession,
    recorded: Sequence[str],
    wanted: Sequence[str],
    sfreq_hz: float,
    name: str = "epoch",
) -> list[tuple[TrialResult, NDArray[Any]]]:
    """Return a session's trials with their array `name`, in today's channels and at today's rate.

    The arrays are (..., channels, samples), and `recorded` names their channels. A session that
    lacks a `wanted` channel, or has no such arrays, gives nothing and is noted as left out.
    """
    from scipy.signal import resample_poly

    row_of = {channel.casefold(): row for row, channel in enumerate(recorded)}
    if missing := [channel for channel in wanted if channel.casefold() not in row_of]:
        session.left_out = f"no channel {', '.join(missing)}"
        return []
    rows = [row_of[channel.casefold()] for channel in wanted]
    ratio = Fraction(sfreq_hz / session.info.sfreq_hz).limit_denominator(1000)
    matched = []
    for trial in session.trials:
        if (epoch := trial.outcome.arrays.get(name)) is not None:
            epoch = epoch[..., rows, :]
            if ratio != 1:
                epoch = resample_poly(epoch, *ratio.as_integer_ratio(), axis=-1, padtype="line")
            matched.append((trial, epoch))
    if not matched:
        session.left_out = "no stored epochs"
    return matched


def learning_report(run: Run) -> list[Section]:
    """Show what a session's decoder started from and how it learnt, if it had a Learn step."""
    decided = [trial for trial in run.trials if FIT in trial.outcome.data]
    if not decided:
        return []
    n_learnt = [trial.outcome.data[FIT]["n_learnt"] for trial in decided]
    sure = [trial.outcome.probability for trial in decided]
    series = Series(label="Confidence", x=np.array(n_learnt).tolist(), y=sure, style="points")
    return [Plot(title="Learning", x_label="Trials learnt", y_label="Confidence", series=[series])]
