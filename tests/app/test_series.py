from tests.app.helpers import settle
from tests.jobs.test_series import LABELS, long


def test_a_table_of_dates_opens_at_its_fullest_step(session, tmp_path):
    session.open(long(tmp_path))
    settle(session)
    result = session.outcome.subject.result
    assert result.series.times.labels == LABELS
    assert result.step == 2
    assert 18 < result.values("rain").mean() < 23
