"""`erp` starts from other people and from an earlier day, on real recordings."""

import numpy as np
import pytest

from tests.support.command import run_json
from tests.support.recordings import learning_erp as scoring
from tests.support.sessions.shipped import board
from tests.support.store.replayed import replayed_trials


def test_it_spells_from_other_people_with_no_labels_of_its_own(recordings):
    everyone = scoring.people(recordings)
    shares = [scoring.share_right(scoring.from_others(everyone, one), one) for one in everyone]
    assert np.mean(shares) >= 0.72


def test_an_earlier_day_adds_to_one_run(recordings):
    auc, weight = scoring.day_auc(recordings, scoring.earlier_day(recordings))
    assert auc >= scoring.one_run_auc(recordings) + 0.04
    assert weight > 0.9


@pytest.mark.parametrize(
    "change",
    [{"order": (1, 0, 3, 2)}, {"order": (2, 3, 0, 1)}, {"late_s": 0.15}, {"late_s": -0.15}],
    ids=str,
)
def test_a_misleading_day_is_found_out_and_costs_little(recordings, change):
    auc, weight = scoring.day_auc(recordings, scoring.earlier_day(recordings, **change))
    assert auc >= scoring.one_run_auc(recordings) - 0.02
    assert weight < 0.3


def test_a_replay_learns_from_each_letter_in_the_recorded_order_of_flashes(recordings, tmp_path):
    files = [recordings / f"p300/sub-10_{part}_raw.fif" for part in ("train", "test")]
    options = "--protocol", "row-column-speller", "--decoder", "erp", "--set", "sequences=5"
    result = run_json("replay", *files, *options, "--adapt", "--data-dir", tmp_path)
    assert result["n_trials"] == 5 and result["accuracy"] >= 0.8
    letters = [t for t in replayed_trials(tmp_path, result["session"]) if t.scored]
    assert [t.outcome.data["fit"]["n_learnt"] for t in letters] == [0, 1, 2, 3, 4]
    for trial in letters:
        shown = [e.label for e in sorted(trial.events, key=lambda e: e.time_s) if "#" in e.label]
        stored = [board("row-column-speller").items[n] for n in trial.outcome.arrays["items"]]
        assert stored == [label.split("#")[0] for label in shown[:60]]
