"""`erp` starts from other people and from an earlier day, on real recordings."""

import numpy as np
import pytest

from tests.support.recordings import learning_erp as scoring


def test_it_spells_from_other_people_with_no_labels_of_its_own(recordings):
    everyone = scoring.people(recordings)
    shares = [scoring.share_right(scoring.from_others(everyone, one), one) for one in everyone]
    assert np.mean(shares) >= 0.72


def test_an_earlier_day_adds_to_one_run(recordings):
    auc, weight = scoring.day_auc(recordings, scoring.earlier_day(recordings))
    assert auc >= scoring.day_auc(recordings, None)[0] + 0.04
    assert weight > 0.9


@pytest.mark.parametrize(
    "change",
    [{"order": (1, 0, 3, 2)}, {"order": (2, 3, 0, 1)}, {"late_s": 0.15}, {"late_s": -0.15}],
    ids=str,
)
def test_a_misleading_day_is_found_out_and_costs_little(recordings, change):
    auc, weight = scoring.day_auc(recordings, scoring.earlier_day(recordings, **change))
    assert auc >= scoring.day_auc(recordings, None)[0] - 0.02
    assert weight < 0.3
