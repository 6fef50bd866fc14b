"""Stopping on closed eyes, in real recordings. `pytest -s` prints the figures of docs/safety.md."""

import pytest

from tests.support.recordings.closed_eyes import OPENBCI_CLOSED_S, false_stops, openbci_stops_s


@pytest.mark.parametrize(("afresh", "most"), [(False, 0), (True, 1)], ids=["by person", "by run"])
def test_people_who_look_at_flicker_are_seldom_stopped(recordings, afresh, most):
    found = {name: false_stops(recordings, name, afresh) for name in ("cvep", "idle", "ssvep32")}
    print(
        "", *(f"{k}: {n} false stops in {m:.0f} minutes" for k, (n, m) in found.items()), sep="\n"
    )
    n_stops, minutes = map(sum, zip(*found.values(), strict=True))
    assert minutes > 110
    assert n_stops <= most


def test_the_one_real_closure_is_found_though_its_alpha_is_weak(recordings):
    closed_s, opened_s = OPENBCI_CLOSED_S
    found_s = openbci_stops_s(recordings)
    print(f"\nFirst stop {found_s[0] - closed_s:g} s after the eyes closed")
    assert closed_s < found_s[0] < closed_s + 25
    assert found_s[-1] < opened_s + 1
