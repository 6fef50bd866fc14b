import numpy as np

from tests.support.command import run_json
from tests.support.recordings import learning_replay as replay


def test_codes_are_learnt_through_the_live_server_with_the_offline_decisions(recordings, tmp_path):
    # This person's response is the weakest, and the second file starts with a trial.
    runs = replay.runs_of(recordings, "sub-02")[:2]
    result, live = replay.live(recordings, runs, tmp_path)
    offline = replay.offline(recordings, runs)
    assert (result["n_trials"], live.cued) == (40, offline.cued)
    np.testing.assert_array_equal(live.epochs, offline.epochs)
    assert live.selected == offline.selected
    assert result["accuracy"] >= 0.75
    evaluated = run_json("evaluate", *runs, *replay.learning_options(recordings))
    assert evaluated["selected"] == live.selected
