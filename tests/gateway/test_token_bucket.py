from edge_pf.gateway.token_bucket import TokenBucket


def test_it_allows_a_burst_then_the_rate_and_saves_up_no_more_than_the_burst():
    now_s = 0.0
    bucket = TokenBucket(burst=5, per_s=2, clock=lambda: now_s)
    taken = []
    for now_s in (0.0, 1.0, 1000.0):  # noqa: B007  (the clock reads it)
        taken.append(sum(bucket.take() for _ in range(100)))
    assert taken == [5, 2, 5]
