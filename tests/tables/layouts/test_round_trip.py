"""A fixed sample of the round trip. benchmarks/round_trip.py runs all of it."""

import pytest
from round_trip import judge
from round_trip.headers import STYLES
from round_trip.writers import WRITERS


@pytest.mark.slow
@pytest.mark.parametrize("place", range(len(WRITERS)), ids=list(WRITERS))
def test_a_table_is_read_or_asked_about_or_doubted(place, tmp_path):
    """With known headers, and with one other style. Every offer is run, and has to work."""
    for style in (0, 1 + place % (len(STYLES) - 1)):
        found = judge.trial(place + style * len(WRITERS), tmp_path, every_offer=not style)
        assert found.outcome in (judge.READ, judge.ASKED, judge.DOUBTED), found.text + found.said


def test_the_judge_sees_a_misreading(tmp_path, monkeypatch):
    def reversed_status(rng):
        written = WRITERS["marked times"](rng)
        written.lives = [(low, low) for low, _ in written.lives]
        return written

    monkeypatch.setattr(judge, "WRITERS", {"wrong": reversed_status})
    assert judge.trial(0, tmp_path).outcome == judge.SILENT
