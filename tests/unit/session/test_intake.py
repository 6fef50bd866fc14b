import pytest
from hypothesis import given
from hypothesis import strategies as st

from evokelab.session.intake import Intake

STREAM = {"kind": "stream", "seq": 0, "sfreq_hz": 250, "channels": [{"name": "O1"}, {"name": "O2"}]}


def chunk(seq, first_sample, **changes):
    fields = {"kind": "chunk", "seq": seq, "first_sample": first_sample, "time_s": 1.0}
    return fields | {"data": bytes(80)} | changes


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        (chunk(3, 10), "seq: expected 2, found 3"),
        (chunk(2, 9), "first_sample: expected 10 or later"),
        (chunk(2, 10, data=bytes(12)), "12 bytes are not whole float32 samples of 2 channels"),
        (chunk(2, 10, data=b""), "0 bytes"),
        (chunk(2, 10, data="text"), "data"),
        (chunk(2, 10, time_s=float("nan")), "time_s"),
        (chunk(2, 10, colour="red"), "colour: no such field"),
        (STREAM | {"seq": 2}, "is declared"),
        ({"kind": "control", "seq": 2, "action": "quit"}, "a source may not send"),
        ({"kind": "poem", "seq": 2}, "poem"),
        (None, "Malformed record"),
    ],
)
def test_a_fault_is_named_and_the_records_before_it_are_kept(record, cause):
    after, records, ack = Intake("source").check([STREAM, chunk(1, 0), record, chunk(3, 20)])
    assert (len(records), ack.next_seq, after.next_seq, ack.retry) == (2, 2, 2, False)
    assert cause in ack.error


def test_a_chunk_needs_a_stream():
    assert "declare eeg" in Intake("source").check([chunk(0, 0)])[2].error


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(1, 5)), max_size=20))
def test_each_record_is_taken_once_however_it_is_repeated(batches):
    sent = [STREAM, *(chunk(seq, 10 * seq) for seq in range(1, 120))]
    intake, taken = Intake("source"), []
    for back, ahead in batches:
        batch = sent[max(0, intake.next_seq - back) : intake.next_seq + ahead]
        intake, records, ack = intake.check(batch)
        taken += [record.seq for record in records]
        assert ack.error is None
    assert taken == list(range(sum(ahead for _, ahead in batches)))
