import numpy as np
import pytest
from stream_engine.adapters.files.columns import read_columns

from stream_engine.errors import StridestreamError
from tests.adapters.files.writing import save

CART = (
    "t,Phase,VO2,RER\nmm:ss,,ml/min,---\n"
    "00:10,Rest,950,0.81\n00:20,Rest,,0.85\n59:30,Run,2345,0.9\n61:00,Run,3010,1.02\n"
)
EXPECTED = {
    "t (s)": [10, 20, 3570, 3660],
    "VO2 (ml/min)": [950, np.nan, 2345, 3010],
    "RER": [0.81, 0.85, 0.9, 1.02],
}
VARIANTS = {
    "clean": CART,
    "byte-order mark": CART.encode("utf-8-sig"),
    "UTF-16": CART.replace(",", "\t").encode("utf-16"),
    "code page": CART.replace("Rest", "Échauffement").encode("cp1252"),
    "decimal commas": CART.replace(",", ";").replace(".", ","),
    "thousands": CART.replace(",", ";").replace(".", ",").replace("2345", "2.345").replace("3010", "3.010"),
    "title rows": f"Lab report,,,\nName,Zoë,Age,31\nMass,61.5,Height,170\n\n{CART}",
    "blank rows": CART.replace("\n", "\n\n") + ",,,\n",
    "trailing separators": CART.replace("\n", ",\r\n"),
    "cut-off last line": f"{CART}61:10,Run,30",
    "two lines in a cell": CART.replace("Rest", '"Rest\nseated"', 1),
    "totals": f"{CART}Mean,,2101,0.89\n",
    "hours": CART.replace("00:", "0:00:").replace("59:", "0:59:").replace("61:", "1:01:"),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_carts_export_gives_the_same_columns(variant, tmp_path):
    columns = read_columns(save(tmp_path / "cart.csv", VARIANTS[variant]))
    assert list(columns) == list(EXPECTED)
    np.testing.assert_equal(columns, EXPECTED)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0,1.5\n100,-2\n", {"column 1": [0, 100], "column 2": [1.5, -2]}),
        ("force\n1.5\n2\n", {"force": [1.5, 2]}),
        ("stage,speed\nwarm up,8\nsteady,12\nTotal,20\n", {"speed": [8, 12]}),
        ("km,grade\n1,5%\n", {"km": [1], "grade": [5]}),
        (
            "t (s),v,hr\n1 s,8.5 km/h,90\n2 s,9 km/h,91\n",
            {"t (s)": [1, 2], "v (km/h)": [8.5, 9], "hr": [90, 91]},
        ),
        ("km,m\napprox 0,12.5\n1,13\n2,14\n", {"km": [np.nan, 1, 2], "m": [12.5, 13, 14]}),
        ("f,f\n1,2\n3,4\n", {"f": [1, 3], "f #2": [2, 4]}),
        ("at,hr\n31/01/2024 23:59:50,90\n01/02/2024 00:00:10,91\n", {"at (s)": [0, 20], "hr": [90, 91]}),
        ("Time (min),hr\n1:30,90\n2:00,91\n", {"Time (s)": [90, 120], "hr": [90, 91]}),
        ("s,m\n0,5\n10,6\n", {"s": [0, 10], "m": [5, 6]}),
        ("Report,Test 2\nt (s),m\n0,5\n10,6\n", {"t (s)": [0, 10], "m": [5, 6]}),
        ('s,ml\n10,950\n20,"1,012"\n', {"s": [10, 20], "ml": [950, 1012]}),
        (
            "TIME,VO2,VO2/kg,VE\n,STPD,STPD,BTPS\nmin,L/min,ml/kg/m,L/min\n-----\n0.5,1.2,17.1,30\n1,1.4,20,33\n",
            {
                "TIME (min)": [0.5, 1],
                "VO2 STPD (L/min)": [1.2, 1.4],
                "VO2/kg STPD (ml/kg/m)": [17.1, 20],
                "VE BTPS (L/min)": [30, 33],
            },
        ),
    ],
)
def test_small_tables(text, expected, tmp_path):
    np.testing.assert_equal(read_columns(save(tmp_path / "side.csv", text)), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t;VO2\n10;2,345\n20;2,410\n", "may mark decimals or thousands"),
        ("t,VO2\n10,2,3\n20,2,4\n", "3 cells under 2 headings"),
        ("t,VO2\n", "no rows of plain numbers"),
    ],
)
def test_what_is_ambiguous_is_refused(text, message, tmp_path):
    with pytest.raises(StridestreamError, match=f"cart.csv: .*{message}"):
        read_columns(save(tmp_path / "cart.csv", text))
