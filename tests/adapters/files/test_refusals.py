"""What cannot be read gets a line that names the cause, and the flag that it names settles it."""

import gzip
import os

import numpy as np
import pytest

from stream_engine.errors import StridestreamError
from tests.adapters.files.writing import (
    ACC_G,
    GRAVITY_G,
    GYR_DPS,
    TIME_S,
    G,
    assert_is_the_run,
    plain_table,
    read,
    save,
    source_of,
    table,
    ticks,
    xyz,
    zipped,
)

SIX = "t,ax,ay,az,gx,gy,gz"
LEGS = "t," + ",".join(f"{side}_acc_{axis}" for side in ("left", "right") for axis in "xyz")


def with_data_past_its_end(archive):
    """Bytes 28 and 29 of a zip say how far beyond the first header its data begin."""
    return archive[:28] + b"\xff\xff" + archive[30:]


AMBIGUOUS = {
    "no time": (table("ax,ay,az", ACC_G), "no time column.*--rate", {"rate": 100}),
    "rows or milliseconds": (table("time,x,y,z", ticks(100), ACC_G), "goes up by 1 .*--rate", {"rate": 100}),
    "crystal ticks": (table("ticks,x,y,z", ticks(32_800), ACC_G), "goes up by 328 .*--rate", {"rate": 100}),
    "stuck time": (table("time,x,y,z", "0", ACC_G), "'time' does not hold times.*--rate", {"rate": 100}),
    "wrong time unit": (table("time_ns,x,y,z", ticks(1000), ACC_G), "cannot be right.*--rate", {"rate": 100}),
    "counts": (table("t,x,y,z", TIME_S, ACC_G * 4096), "no unit.*--acc-unit", {"acc_unit": "4096/g"}),
    "wrong unit": (
        table("t,x (g),y (g),z (g)", TIME_S, ACC_G * G),
        "says g.*--acc-unit",
        {"acc_unit": "m/s2"},
    ),
    "wrong unit, gravity apart": (
        table(
            f"t,{xyz('gravity # (g)')},{xyz('linear acc # (g)')}",
            TIME_S,
            G * GRAVITY_G,
            G * (ACC_G - GRAVITY_G),
        ),
        "says g.*--acc-unit",
        {"acc_unit": "m/s2"},
    ),
    "two legs": (table(LEGS, TIME_S, -ACC_G, ACC_G), "2 accelerometers.*--columns", {"columns": "5,6,7"}),
    "strange names": (table("t,p,q,r", TIME_S, ACC_G), "among 't', 'p'.*--columns", {"columns": "T, p,q,r"}),
    "too few names": (
        table("t,x,y,z", TIME_S, "7", ACC_G),
        "5 cells under 4.*--columns",
        {"columns": "1,3,4,5"},
    ),
    "gyroscope counts": (
        table(SIX, TIME_S, ACC_G, GYR_DPS * 16.4),
        "too much for °/s.*--gyro-unit",
        {"gyro_unit": "16.4/dps"},
    ),
    "degrees called radians": (
        plain_table().replace("dps", "rad/s"),
        "too much for rad/s.*--gyro-unit",
        {"gyro_unit": "deg/s"},
    ),
}
HOPELESS = {
    "is empty": lambda: "",
    "no rows of plain numbers": lambda: f"{SIX}\n",
    "fewer than two rows": lambda: f"{SIX}\n0,0,0,1,0,0,0\n",
    "run backward": lambda: plain_table(TIME_S[::-1]),
    "decimal commas": lambda: plain_table().replace(".", ","),
    "2 sensors take turns": lambda: table("t,device,x,y,z", TIME_S, ["A", "B"] * 400, ACC_G),
    "no x, y and z": lambda: table("t,acc_x,acc_y", TIME_S, ACC_G[:, :2]),
    "is JSON with no list": lambda: '[{"x": 1}]',
    "is binary": lambda: np.random.default_rng(0).bytes(5000),
    "workbook that cannot be read": lambda: zipped("xl/workbook.xml", ""),
    "ActiGraph .gt3x": lambda: zipped("log.bin", ""),
    "gt3x file: export it as raw CSV": lambda: zipped("activity.bin", ""),
    "no CSV or text file": lambda: zipped("photo.jpg", ""),
    "damaged": lambda: zipped("run.csv", plain_table())[:-200],
    "it is damaged": lambda: with_data_past_its_end(zipped("run.csv", plain_table())),
    "cannot be right": lambda: table("time_s,x,y,z", [f"{row}e-312" for row in range(800)], ACC_G),
    "more than 1024 columns": lambda: "1," * 2000,
    "line of more than 64 KiB": lambda: plain_table() + "1" * 70_000 + "\n",
    "more than 200 times its size": lambda: zipped("run.csv", b"\n" * (17 << 20)),
}


@pytest.mark.parametrize("name", AMBIGUOUS)
def test_an_ambiguous_file_names_the_flag_that_settles_it(name, tmp_path):
    text, message, options = AMBIGUOUS[name]
    path = save(tmp_path / "run.csv", text)
    with pytest.raises(StridestreamError, match=message):
        source_of(path)
    assert_is_the_run(read(path, **options), has_gyro="gyro_unit" in options)


@pytest.mark.parametrize("cause", HOPELESS)
def test_a_hopeless_file_is_refused_in_one_line(cause, tmp_path):
    with pytest.raises(StridestreamError, match=rf"\A.*run\.csv: .*{cause}.*\Z"):
        source_of(save(tmp_path / "run.csv", HOPELESS[cause]()))


def test_a_gzip_that_unpacks_too_far_is_refused_before_it_is_read(tmp_path):
    path = save(tmp_path / "run.gz", gzip.compress(plain_table().encode() + b"\n" * (32 << 20)))
    with pytest.raises(StridestreamError, match="more than 200 times its size"):
        source_of(path)


def test_a_path_that_is_no_file_is_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, message in {"pipe": "not a regular file", "absent\x1b": r"absent\\x1b: no such file"}.items():
        with pytest.raises(StridestreamError, match=message):
            source_of(tmp_path / name)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate": "0"}, "give a number"),
        ({"acc_unit": "furlongs"}, "--acc-unit is 'furlongs'"),
        ({"gyro_unit": "0/dps"}, "--gyro-unit is '0/dps'"),
        ({"columns": "1,2"}, "has 2 names"),
        ({"columns": "2,2,3"}, "twice"),
        ({"columns": "2,3,99"}, "number from 1 to 7"),
        ({"columns": "acc_x,3,4"}, "did you mean 'acc_x_g'"),
        ({"signs": "apple"}, "give ios or android"),
        ({"rat": "100"}, "did you mean 'rate'"),
    ],
)
def test_a_bad_flag_is_explained(options, message, tmp_path):
    with pytest.raises(StridestreamError, match=message):
        source_of(save(tmp_path / "run.csv", plain_table()), **options)


def test_a_heading_with_no_cells_under_it_is_not_suggested(tmp_path):
    path = save(tmp_path / "run.csv", table("t,x,y,z,note", TIME_S, ACC_G))
    with pytest.raises(StridestreamError, match="no single column 'note'") as caught:
        source_of(path, columns="note,x,y,z")
    assert "did you mean 'note'" not in str(caught.value)
