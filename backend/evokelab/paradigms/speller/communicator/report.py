"""The account of a conversation: what was said, how fast, and the undos, rests and stops."""

from collections import Counter
from itertools import pairwise

from evokelab.experiment import Metric, Metrics, Run, Section, Table, TrialResult
from evokelab.paradigms.common.spelling.typing_text import characters

TALK, REST = "talk", "rest"
"""The blocks of free use."""

_STOPS = {
    "halted": "closed eyes",
    "stopped": "the switch or Escape",
    "disconnected": "a lost connection",
}


def sections(run: Run) -> list[Section]:
    """Return the figures of free use and a table of what was said, if there was any such use."""
    if not (trials := _free_trials(run)):
        return []
    rows, elapsed_s = [], 0.0
    for trial in trials:
        elapsed_s += trial.outcome.seconds or 0
        if spoken := trial.outcome.data.get("spoken"):
            rows.append([round(elapsed_s / 60, 1), spoken])
    caption = "Nothing was cued, so only the person knows which selections were right."
    return [
        Metrics(title="Conversation", metrics=_metrics(run, trials), caption=caption),
        Table(title="What was said", columns=["Minutes of use", "Text"], rows=rows),
    ]


def in_words(run: Run) -> list[str]:
    """Return a line for each thing that was said, and one with the figures."""
    trials = _free_trials(run)
    said = [f"Said: {text}" for text in _spoken(trials)] or ["Nothing was said."]
    return [*said, "; ".join(f"{m.label}: {m.value}" for m in _metrics(run, trials)) + "."]


def _free_trials(run: Run) -> list[TrialResult]:
    return [trial for trial in run.played if trial.block in (TALK, REST)]


def _spoken(trials: list[TrialResult]) -> list[str]:
    return [text for trial in trials if (text := trial.outcome.data.get("spoken"))]


def _minutes(trials: list[TrialResult], block: str) -> float:
    return sum(trial.outcome.seconds or 0 for trial in trials if trial.block == block) / 60


def _metrics(run: Run, trials: list[TrialResult]) -> list[Metric]:
    done = Counter(t.outcome.data["does"] for t in trials if "does" in t.outcome.data)
    spoken, awake_min = _spoken(trials), _minutes(trials, TALK)
    n_characters = sum(len(characters(text)) for text in spoken)
    n_rests = sum((a.block, b.block) == (TALK, REST) for a, b in pairwise(trials))
    causes = (next((_STOPS[f] for f in t.flags if f in _STOPS), None) for t in run.spoiled)
    stops = Counter(filter(None, causes))
    return [
        Metric(label="Times spoken", value=str(len(spoken))),
        Metric(
            label="Rate",
            value=f"{n_characters / awake_min:.1f} characters/min" if awake_min else "–",
            note=f"spoken in {awake_min:.1f} min outside rests, whole phrases included",
        ),
        Metric(label="Selections", value=str(done.total())),
        Metric(label="Undos", value=str(done["undo"])),
        Metric(
            label="Rests",
            value=str(n_rests),
            note=f"{_minutes(trials, REST):.1f} min in all; "
            f"wakings begun and not confirmed: {done['wake'] - done['confirm']}",
        ),
        Metric(
            label="Stops",
            value=str(stops.total()),
            note="; ".join(f"{n} by {cause}" for cause, n in stops.most_common()),
        ),
    ]
