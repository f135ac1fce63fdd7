import pytest

from halton_sampling.core import SamplingError
from halton_sampling.core.tables.occasions import read_occasions, time_after


@pytest.mark.filterwarnings("ignore::halton_sampling.core.SamplingWarning")
@pytest.mark.parametrize(
    ("values", "labels", "gaps"),
    [
        ([2021.0, "2019", 2020, " 2019"], ["2019", "2020", "2021"], [1, 1]),
        (["2013-14", "2008-09"], ["2008-09", "2013-14"], [5]),
        (["98", "00", "99"], ["98", "99", "00"], [1, 1]),
        ([20200615, 20200616, 20210615, 20210616], ["2020", "2021"], [1]),
        ([202112, 202111, 202202], ["202111", "202112", "202202"], [1 / 12, 2 / 12]),
        (["2008-09", "2008/09", "2009-10"], ["2008-09", "2009-10"], [1]),
        (["2020-04-01", "2020-10-01", "2021-04-01", "2021-10-01"], ["2020", "2021"], [1]),
        (["Baseline 2024", "Year 1", "Year 2"], ["Baseline 2024", "Year 1", "Year 2"], [1, 1]),
        (["Year 10", "Year 2"], ["Year 2", "Year 10"], [8]),
        (["2020-06-01", "2020-07-31", "2021-06-20", "2021-07-11"], ["2020", "2021"], [1]),
        (["1 Jul 2020", "July 3rd, 2020", "02-JUL-2021", "3 Jul. 2021"], ["2020", "2021"], [1]),
        ([44013, 44015.5, 44378, 44380], ["2020", "2021"], [1]),
        (["15-Jun-99", "03-Jun-00"], ["1999-06-15", "2000-06-03"], [0.97]),
        (["00/01", "98/99", "99/00"], ["98/99", "99/00", "00/01"], [1, 1]),
        (["Jan 2022", "Dec 2021", "Jan 2020"], ["Jan 2020", "Dec 2021", "Jan 2022"], [23 / 12, 1 / 12]),
        (["20.12.2020", "10.01.2021", "20.12.2021", "10.01.2022"], ["2020-21", "2021-22"], [1]),
    ],
)
def test_years_labels_and_dates(values, labels, gaps):
    found = read_occasions(values, [0, 1, 0, 1][: len(values)], "when")
    assert found.labels == labels
    assert [later - time for time, later in zip(found.times, found.times[1:])] == pytest.approx(gaps, abs=0.01)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["13/04/2020", "04/13/2020"], "either way round"),
        (["15/06/19"], "any part could be the year"),
        (["2020-02-30"], "no date"),
        (["2020-01-05", "2021"], "mixes dates"),
    ],
)
def test_doubtful_dates_are_refused(values, message):
    with pytest.raises(SamplingError, match=message):
        read_occasions(values, range(len(values)), "when")


@pytest.mark.parametrize(
    ("label", "last", "is_later"),
    [
        ("Autumn 2026", "Spring 2026", True),
        ("year 1", "before", True),
        ("Mar 2026", "Jun 2026", False),
        ("Autumn 2025", "Spring 2026", False),
        ("2025", "2026", False),
    ],
)
def test_which_occasions_may_lie_ahead(label, last, is_later):
    assert (time_after(label, last, read_occasions([last], [0], "when").times[0]) is not None) == is_later


def test_day_and_month_may_be_either_way_round_only_where_both_give_the_same_occasions():
    assert read_occasions(["03/04/2020", "05/04/2021"], [0, 0], "when").labels == ["2020", "2021"]
    with pytest.raises(SamplingError, match="either way round"):
        read_occasions(["03/04/2020", "05/09/2020"], [0, 0], "when")
