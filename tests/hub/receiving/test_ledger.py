from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from edge_pf.hub.receiving.ledger import Ledger
from tests.support.hub import status

seqs = st.integers(1, 30)
steps = st.lists(st.tuples(st.sampled_from(["admit", "admit", "expect", "give_up"]), seqs, seqs), max_size=40)


@settings(derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(steps)
def test_the_ledger_agrees_with_plain_sets(desk, steps):
    desk.receive(status())
    received, gone, highest = set(), set(), 0
    with desk.database.writing() as db:
        ledger = Ledger(db, stream_id=1, now_s=0)
        for action, seq, other in steps:
            if action == "admit":
                assert ledger.admit(seq) == (seq not in received)
                received.add(seq)
            elif action == "expect":
                ledger.expect(seq)
            else:
                ledger.give_up(min(seq, other), max(seq, other))
                gone |= set(range(min(seq, other), min(max(seq, other), highest) + 1))
                continue
            highest = max(highest, seq)
        gaps = db.execute("SELECT first_seq, last_seq, gone FROM gaps ORDER BY first_seq").fetchall()
        db.execute("DELETE FROM gaps")
        db.execute("UPDATE streams SET highest_seq = 0")
    listed = [(seq, bool(is_gone)) for first, last, is_gone in gaps for seq in range(first, last + 1)]
    assert listed == [(seq, seq in gone) for seq in range(1, highest + 1) if seq not in received]
