"""Mangled tables give gains or a clear refusal, never a crash. tools/fuzz_tables.py runs more."""

import random
import re
import tracemalloc
import warnings

import numpy as np
import pytest

from tests.channel_files.files import written
from tests.channel_files.test_tables import CLEAR, REMEDIES
from wipt import InputError, read_channels

SEEDS = [case[0] for case in (*CLEAR.values(), *REMEDIES.values())]
TOKENS = [
    *",;\t |\n\"'#%!()[]-+.eij_0129\r\x0b\x1c²٣",
    *(
        "",
        "nan",
        "inf",
        "-inf",
        "1e999",
        "1e308",
        "-1e308",
        "1e-320",
        "1+2j",
        "infj",
        "1,5",
        "#N/A",
    ),
    *("Mean", "END", "BEGIN a", "sep=;", "dB", "Hz", "re", "im", "user", "draw", "freq", "rx1"),
    *("sc1", "S21", "phase", "loss", "noise", "time", "\n\n", ",,", "9" * 400),
]
OPTIONS = [
    *[{}] * 6,
    {"decibels": True},
    {"mean_gain_db": -30},
    {"values": "loss-db"},
    {"values": "amplitude", "mean_gain_db": -30},
    {"decimal": ","},
    {"decimal": "."},
    {"subcarriers": "0"},
    {"variable": "2"},
    {"axes": "draws,subcarriers"},
    {"axes": "receivers,subcarriers,draws"},
]


def mangled(seed):
    choose = random.Random(seed)
    rows = choose.choice(SEEDS).splitlines(keepends=True)[: choose.choice([1, 2, 3, 4, 7, 13, 40])]
    pieces = re.findall(r"[\w.]+|\W", re.sub(r"(\.\d{3})\d+", r"\1", "".join(rows)))
    for _ in range(choose.choice([1, 1, 2, 4, 10])):
        at = int(choose.random() ** 2 * len(pieces))  # mostly in the heading
        new = choose.choice([[choose.choice(TOKENS)]] * 3 + [pieces[at : at + 9] * 2, []])
        pieces[at : at + choose.choice([0, 1, 1, 3])] = new
    return "".join(pieces), choose.choice(OPTIONS)


def check(folder, text, options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            gains = read_channels(written(folder, text), **options)
        except InputError as error:
            assert "damaged" not in str(error)
        else:
            assert gains.ndim in (2, 3)
            assert 0 <= gains.min() <= gains.max() <= 1 + 1e-9


def test_an_overflow_is_refused_quietly(tmp_path):
    check(tmp_path, "0.9,0.9\n0,0\n0,0\n0,0\n-1e308,0\n", {})


def test_mangled_tables(tmp_path):
    for seed in range(400):
        check(tmp_path, *mangled(seed))


@pytest.mark.parametrize(
    ("header", "row"),
    [("", "{2:.6f},{3:.6f}\r\n"), ("sc,user,gain\n", "{0},{1},{2:.6f}\n")],
    ids=["wide", "long"],
)
def test_text_takes_few_times_its_size(tmp_path, header, row):
    gains = np.random.default_rng(0).uniform(0.01, 0.1, (20_000, 2)).tolist()
    text = header + "".join(row.format(*divmod(n, 4), *pair) for n, pair in enumerate(gains))
    path = written(tmp_path, text)
    tracemalloc.start()
    try:
        read_channels(path)
        assert tracemalloc.get_traced_memory()[1] < 6 * len(text)
    finally:
        tracemalloc.stop()
