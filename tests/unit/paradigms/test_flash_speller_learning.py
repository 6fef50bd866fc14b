"""What the row-column speller starts from, and which spellers refuse to learn."""

import numpy as np
import pytest

from evokelab.dsp.filters import block_means
from evokelab.errors import InputError
from evokelab.experiment import EarlierSession, EegInfo, Outcome, Playback, PlayedOut, TrialResult
from evokelab.experiment.protocol import load_protocol
from evokelab.paradigms.common.flashes import EPOCH_S, flash_label
from evokelab.paradigms.flash_speller.parameters import RowColumnParameters
from evokelab.paradigms.flash_speller.row_column.first_fit import first_fit
from evokelab.paradigms.flash_speller.row_column.learning_reader import FLASHES, ITEMS, bin_size
from evokelab.stimulus.display import Display
from tests.support.sessions.watching import outcome_of

P = RowColumnParameters(decoder="erp", start_from="study", allow_rest=True)
BOARD, TODAY = P.matrix, EegInfo(250.0, ("Cz", "Pz", "Oz"))
SIZES_UV = {"cz": 1.0, "pz": 2.0, "oz": -2.0}


def epochs(rng, info, is_target):
    times_s = np.arange(round(EPOCH_S * info.sfreq_hz)) / info.sfreq_hz
    sizes_uv = [SIZES_UV.get(name.casefold(), 0.0) for name in info.channels]
    response = np.outer(sizes_uv, np.exp(-0.5 * ((times_s - 0.3) / 0.04) ** 2))
    return rng.normal(0, 5, (len(is_target), *response.shape)) + np.multiply.outer(
        is_target, response
    )


def session(info=TODAY, own=False, n_trials=6, cued=True):
    rng, items, trials = np.random.default_rng(0), np.tile(np.arange(12), 5), []
    for key in range(n_trials):
        bins = block_means(epochs(rng, info, BOARD.lit_by[key, items]), bin_size(info.sfreq_hz))
        outcome = Outcome(arrays={FLASHES: bins, ITEMS: items})
        trials.append(
            TrialResult(key, key, "copy", BOARD.keys[key] if cued else None, cued, outcome)
        )
    return EarlierSession("somebody", own, P.model_dump(mode="json"), info, trials, None)


def selected(reader, key, confidence=None):
    """Return the outcome of a trial in which the items flash backwards, and `key` is watched."""
    rng, marks_s, lit = np.random.default_rng(1), {}, {}
    for n, (sequence, item) in enumerate(np.ndindex(6, 12)):
        mark = flash_label(BOARD.items[11 - item], sequence)
        marks_s[mark], lit[mark] = 0.2 * n, key is not None and BOARD.lit_by[key, 11 - item]

    def answer(request):
        if isinstance(request, PlayedOut):
            return Playback(marks_s, [])
        return epochs(rng, TODAY, [lit[request.mark]])[0]

    plan = BOARD.plan(Display(refresh_hz=60), cue_s=0, n_sequences=1, seed=0, cue=None)
    return outcome_of(reader.select(plan, 6, 0.0, None, confidence), answer)


@pytest.mark.parametrize(
    ("info", "lacks"),
    [(EegInfo(512.0, ("OZ", "Fz", "Pz", "Cz")), None), (EegInfo(128.0, ("Oz", "Pz")), ["Cz"])],
)
def test_it_starts_from_another_rate_and_other_channels(info, lacks):
    reader = first_fit(P, TODAY, [], [earlier := session(info)])
    assert not earlier.left_out and reader.status().get("start_lacks") == lacks
    for key in (3, 20, 31):
        outcome = selected(reader, key)
        assert outcome.selected == BOARD.keys[key] and outcome.probability > 0.9
        reader.learn(outcome)
    assert reader.status()["start_weight"] > 0.5


def test_it_stops_early_keeps_bins_in_the_order_shown_and_allows_for_rest():
    reader = first_fit(P, TODAY, [], [session()])
    outcome = selected(reader, 8, confidence=0.95)
    n_sequences = len(outcome.data["by_sequence"])
    assert outcome.stop and outcome.arrays[FLASHES].shape == (12 * n_sequences, 3, 33)
    assert outcome.arrays[ITEMS].tolist() == [*range(11, -1, -1)] * n_sequences
    assert selected(reader, None).probability < 0.1


def test_each_session_that_is_left_out_says_why():
    earlier = [session(EegInfo(250.0, ("Cz",)), own=True), session(own=True, cued=False)]
    earlier += [session(own=True, n_trials=20), session()]
    first_fit(P, TODAY, [], earlier)
    assert [one.left_out or "" for one in earlier] == [
        "no channel Pz, Oz",
        "too few cued flashes with stored EEG",
        "",
        "this person's own sessions were enough",
    ]


def test_with_nothing_left_to_start_from_it_says_so():
    with pytest.raises(InputError, match="can no longer be used"):
        selected(first_fit(P, TODAY, [], []), 0)


@pytest.mark.parametrize(
    ("name", "parameters", "cause"),
    [
        ("row-column-speller", {"adapt": True}, "such as erp, not swlda"),
        ("row-column-speller", {"calibration_trials": 0}, "unless start_from is set"),
        ("hybrid-speller", {"adapt": True}, "row-column-speller can learn"),
        ("ssvep7", {"start_from": "own"}, "row-column-speller can learn"),
    ],
)
def test_settings_that_cannot_learn_are_refused(name, parameters, cause):
    with pytest.raises(InputError, match=cause):
        load_protocol(name).with_parameters(**parameters)
