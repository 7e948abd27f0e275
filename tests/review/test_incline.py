import numpy as np
import pytest
from stream_engine.adapters.files.columns import read_columns

from stream_engine.errors import StridestreamError
from stream_engine.review.incline import Curve, course_from, fit_curve

CURVE = Curve(2.0, 2.0, 3.0, None, 0, 5)


def course(**columns):
    return course_from({name: np.array(values, float) for name, values in columns.items()}, "course.csv")


def test_it_gives_the_published_fit_of_charles_2024():
    curve = fit_curve([0, 1, 3, 5], [4.37, 3.95, 2.75, 2.70], y0_pct=2.28)
    assert (curve.a_pct, curve.b_pct) == pytest.approx((2.17, 2.61), abs=0.01)


@pytest.mark.parametrize("inclines", [[0, 1, 3, 5], [-4, -1, 2, 6, 10], [20, 21, 23, 25]])
def test_a_known_curve_is_recovered(inclines):
    curve = fit_curve(inclines, 1.5 - 3 * np.exp(-np.array(inclines) / 4))
    assert curve[:4] == pytest.approx((1.5, -3, 4, 1), rel=0.01)


@pytest.mark.parametrize("benefits", [[2, 2, 2, 2], [4, 3, 2, 1]])
def test_flat_and_straight_benefits_still_fit(benefits):
    assert fit_curve([0, 1, 2, 3], benefits).at(np.arange(4.0)) == pytest.approx(benefits, abs=0.02)


@pytest.mark.parametrize(
    "columns",
    [
        {"distance_km": [0, 3, 4], "elevation_m": [10, 10, 40]},
        {"Distance (m)": [0, 3000, 3000, 4000], "Altitude [ft]": [0, 0, 0, 30 / 0.3048]},
        {"length_km": [3, 1], "incline_pct": [0, 3]},
        {"distance_km": [3, 4], "grade": [0, 3]},
        {"distance_km": [0, 3, 4], "incline_pct": [0, 3, 0]},
    ],
)
def test_a_course_weights_the_curve_by_distance(columns):
    assert course(**columns).benefit_pct(CURVE) == pytest.approx(0.75 * 4 + 0.25 * (2 + 2 / np.e))


def test_the_curve_is_not_extrapolated_downhill():
    hilly = course(length_km=[1, 1], incline_pct=[-10, 0])
    assert (hilly.benefit_pct(CURVE), hilly.untested_pct(CURVE)) == (4, 50)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"time": [1], "speed": [2]}, "give columns"),
        ({"distance": [0, 1], "elevation_m": [0, 1]}, "has no unit"),
        ({"distance_m": [0, 1], "elevation_m": [0, 50]}, "check its units"),
        ({"distance_km": [0, 2, 1], "elevation_m": [0, 0, 0]}, "must grow"),
        ({"distance_km": [0, 1], "elevation_m": [0, np.nan]}, "a row lacks"),
    ],
)
def test_a_course_that_is_unclear_is_refused(columns, cause):
    with pytest.raises(StridestreamError, match=cause):
        course(**columns)


@pytest.mark.parametrize(
    "text",
    [
        "length,incline\n1.5 km,0 %\n0.5 km,5 %\n",
        "Length;Grade\n1,5 km;0%\n500 m;5%\n",
        "distance,elevation\n0 km,10 m\n1.5 km,10 m\n2 km,35 m\n",
        "distance_km\televation_m\n0\t10\n1500m\t10\n2000m\t35\n",
        "place,distance,elevation\nStart,0,10 m\nBridge,1.5 km,10 m\nTop,2 km,35 m\n",
        "distance_km,incline_pct\n0,#DIV/0!\n1.5,0\n2,5\n",
        "incline_pct,length_km\n#DIV/0!,0\n0,1.5\n5,0.5\n",
        "length_km,incline_pct\n1.5,0\n0,#DIV/0!\n0.5,5\n",
        "distance_km,elevation_m,grade\n0,10,#DIV/0!\n1.5,10,0\n2,35,#REF!\n",
    ],
)
def test_a_course_is_read_as_people_type_it(text, tmp_path):
    (tmp_path / "course.csv").write_text(text)
    found = course_from(read_columns(tmp_path / "course.csv"), "course.csv")
    np.testing.assert_allclose([found.length / found.length.sum(), found.incline_pct], [[0.75, 0.25], [0, 5]])


@pytest.mark.parametrize(
    "rows", ["1 km,#DIV/0!\n2 km,3\n3 km,4", "1,#DIV/0!\n2,3\n3,4", "2,3\n1,#DIV/0!", "2,3\n1,#DIV/0!\n3,4"]
)
def test_a_failed_formula_that_matters_is_pointed_at(rows, tmp_path):
    (tmp_path / "course.csv").write_text(f"length_km,incline_pct\n{rows}\n")
    with pytest.raises(StridestreamError, match="lacks its incline_pct, where length_km is 1:"):
        course_from(read_columns(tmp_path / "course.csv"), "course.csv")
