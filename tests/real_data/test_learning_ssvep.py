"""The SSVEP decoders' learning in use, on real people."""

import numpy as np

from tests.support.recordings import learning_ssvep as scoring
from tests.support.recordings.decoder_scoring import idle_people, ours, speller_epochs


def test_ssvep_gains_ten_points_after_one_block(recordings):
    colours = [speller_epochs(recordings, colour) for colour in ("white", "redgreen")]
    alone, learning = np.transpose([scoring.after_one_block(data) for data in colours])
    assert (learning - alone).min() >= 0.1


def test_ssvep_free_reaches_95_per_cent(recordings):
    assert np.mean(scoring.free_in_use(idle_people(recordings))) >= 0.95


def test_a_start_from_the_other_colour_is_dropped_after_one_block(recordings):
    white, other = (speller_epochs(recordings, colour) for colour in ("white", "redgreen"))
    first, make = white.block == 0, ours("ssvep")
    decoder = make(white).fit(other.X[:96], other.y[:96]).adapt(white.X[first], white.y[first])
    alone = make(white).fit(white.X[first], white.y[first]).score(white.X[~first], white.y[~first])
    assert decoder.start_weight_ == 0
    assert decoder.score(white.X[~first], white.y[~first]) >= alone - 0.03
