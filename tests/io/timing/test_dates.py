from datetime import datetime

import pytest

from amls_viz.io.timing.dates import Ambiguous, Unreadable, parse_dates, readings


@pytest.mark.parametrize(
    "text",
    [
        *("2020-03-14", "2020/3/14", "2020. 03. 14.", "20200314", "43904", "43904.0", "1584144000"),
        *("14.03.2020", "14/3/20", "3/14/2020", "14-Mar-20", "March 14th, 2020", "14. März 2020"),
        *("Saturday, March 14, 2020", "14 de marzo de 2020", "2020年3月14日", "3/14/2020 12:00 AM"),
        *(
            "2020-03-14T00:00:00.000Z",
            "2020-03-14 01:00+01:00",
            "2020-03-13 24:00",
            "1584144000000",
        ),
    ],
)
def test_spellings_of_one_day(text):
    assert parse_dates([text]) == [datetime(2020, 3, 14)]


@pytest.mark.parametrize("text", ["3/14/2020 6:00:00 PM", "43904.75", "43904,75", "202003141800"])
def test_the_time_of_day_is_kept(text):
    assert parse_dates([text]) == [datetime(2020, 3, 14, 18)]


def test_one_date_settles_the_order_of_all():
    assert parse_dates(["01/02/2020", "13/02/2020"])[0] == datetime(2020, 2, 1)
    assert parse_dates(["01/02/2020", "01/13/2020"])[0] == datetime(2020, 1, 2)
    with pytest.raises(Ambiguous):
        parse_dates(["01/01/2020", "01/02/2020"])
    with pytest.raises(Unreadable):
        parse_dates(["13/01/2020", "01/13/2020"])


@pytest.mark.parametrize("text", ["", "S12", "2020-02-30", "12.5", "Marina", "7", "BH-1-2-3"])
def test_what_is_no_date(text):
    assert not readings(text)
