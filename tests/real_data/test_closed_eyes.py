"""Stopping on closed eyes, in real recordings. `pytest -s` prints the figures of docs/safety.md."""

import pytest

from tests.support.recordings.closed_eyes import OPENBCI_CLOSED_S, false_stops, openbci_stops_s


@pytest.mark.parametrize("folder", ["cvep", "idle", "ssvep32"])
def test_people_who_look_at_flicker_are_never_stopped(recordings, folder):
    stops, minutes = map(sum, zip(*false_stops(recordings, folder, 1.0).values(), strict=True))
    print(f"\n{folder}: {stops} false stops in {minutes:.0f} minutes")
    assert (stops, minutes > 10) == (0, True)


def test_the_one_real_closure_is_found_though_its_alpha_is_weak(recordings):
    closed_s, opened_s = OPENBCI_CLOSED_S
    found_s = openbci_stops_s(recordings)
    print(f"\nFirst stop {found_s[0] - closed_s:g} s after the eyes closed")
    assert closed_s < found_s[0] < closed_s + 25
    assert found_s[-1] < opened_s + 1
