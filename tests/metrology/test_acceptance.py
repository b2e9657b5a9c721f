import pytest

from labuncert.metrology.acceptance import accept, critical_range_factor


@pytest.mark.parametrize(
    ("results", "options", "status", "value", "needed"),
    [
        ([64.9, 64.5], {}, "mean", 64.7, 0),  # 0.4000000000000057 in binary
        ([64.91, 64.5], {}, "more needed", None, 2),
        ([64.91, 64.5], {"costly": True}, "more needed", None, 1),
        ([64.95, 64.5, 64.8], {}, "mean", 64.75, 0),  # 3.3 · 0.4/2.77 = 0.4765
        ([65.0, 64.5, 64.8], {}, "more needed", None, 1),
        ([65.0, 64.5, 64.8, 64.7], {}, "mean", 64.75, 0),  # 3.6 · 0.4/2.77 = 0.5199
        ([65.1, 64.5, 64.8, 64.9], {}, "median", 64.85, 0),
        ([100.2, 99.8], {"relative": True}, "mean", 100, 0),
        ([10.2, 10.0], {"relative": True}, "more needed", None, 2),
    ],
)
def test_iso_5725_6(results, options, status, value, needed):
    acceptance = accept(results, 0.4, **options)
    assert (acceptance.status, acceptance.value, acceptance.needed) == (
        status,
        pytest.approx(value),
        needed,
    )


def test_no_limit_is_never_a_pass():
    assert accept([1.0, 1.0], None).status == "not assessed"


def test_the_95_percent_points_of_the_normal_range_above_ten():
    # Pearson and Hartley: 4.55, 4.62 and 5.01.
    assert [float(critical_range_factor(n)) for n in (11, 12, 20)] == [4.6, 4.6, 5.0]
