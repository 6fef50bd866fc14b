"""The communicator on real EEG. tests/benchmarks/learning/communicator.py has all the people."""

from itertools import islice

from tests.support.recordings.communicating import (
    Communicating,
    looks_at_keys,
    looks_at_leds,
    looks_elsewhere,
)
from tests.support.recordings.learning_cvep import people


def test_the_weakest_person_selects_from_a_cold_start_and_nothing_when_looking_away(recordings):
    person = people(recordings)[1]
    session = Communicating(person.sfreq)
    n_right, n_wrong, _ = session.tries(looks_at_keys(recordings, person))
    assert (n_right >= 10, n_wrong) == (True, 0)
    assert session.selections(islice(looks_elsewhere(recordings, person), 120, 160)) == []


def test_it_learns_no_response_from_someone_who_never_looks_at_its_codes(recordings):
    looks = list(islice(looks_at_leds(recordings, 1), 25))
    assert len(looks) == 25
    assert Communicating(256.0).selections(looks) == []
