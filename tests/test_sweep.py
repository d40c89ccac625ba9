import contextlib
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from distributed import Client

import wipt
from wipt.studies import chunks, workers

SCENARIO = wipt.Scenario(subcarriers=16)
GRID = {"max_power_dbm": [27, 30, 33], "receivers": [1, 2, 3], "tgn_model": ["B", "E"]}
STUDY = wipt.Study(SCENARIO, GRID, ["algorithm-2", "baseline-2"], draws=2100, seed=3)
LONG_STUDY = """
preset = "fitted"
draws = 30_000
[scenario]
subcarriers = 32
[grid]
max_power_dbm = {start = 3, stop = 24, step = 3}
"""


@pytest.fixture(scope="module")
def results():
    return wipt.sweep(STUDY, progress=False)


def test_statistics_are_those_of_solve(results):
    scenario = SCENARIO.replace(max_power_dbm=30, receivers=2, tgn_model="B")
    direct = wipt.solve(scenario, wipt.draw_channels(scenario, 2100, 3), "algorithm-2")
    point = results.sel(max_power_dbm=30, receivers=2, tgn_model="B", scheme="algorithm-2")
    assert 0 < point.feasible_share == pytest.approx(direct.feasible.mean())
    assert point.energy_efficiency == pytest.approx(direct.energy_efficiency.mean(), rel=1e-12)
    assert point.capacity_se == pytest.approx(
        direct.capacity.std(ddof=1) / np.sqrt(2100), rel=1e-10
    )
    assert (results.capacity.units, results.max_power_dbm.units, results.seed) == (
        "bit/s",
        "dBm",
        3,
    )


def test_every_key_that_shapes_a_channel_makes_a_chunk_redraw():
    base = wipt.Scenario(subcarriers=4, fading="frequency-selective")
    for key, value in base.to_dict().items():
        if key not in chunks._CHANNEL_KEYS:
            changed = base.replace(**{key: np.multiply(value, 0.9) if np.any(value) else 0.1})
            assert np.array_equal(wipt.draw_channels(changed), wipt.draw_channels(base)), key


@pytest.mark.parametrize("jobs", [1, 5])
def test_threads_change_nothing(results, jobs):
    assert wipt.sweep(STUDY, jobs=jobs, progress=False).identical(results)


@pytest.mark.parametrize("ending", [".nc", ".csv"])
@pytest.mark.parametrize(
    "study",
    [
        wipt.Study(SCENARIO, draws=1),
        wipt.Study(
            SCENARIO,
            {"discrete_ratios": [[0, 0.5, 1], [0.75]], "min_harvest_dbm": [0, -np.inf]},
            ["algorithm-2", "optimal"],
            4,
            iterations=3,
            gap=0.01,
        ),
    ],
)
def test_saved_results_open_whole(tmp_path, ending, study):
    computed = wipt.sweep(study, tmp_path / f"r{ending}", progress=False)
    assert wipt.load_results(tmp_path / f"r{ending}").identical(computed)
    assert [path.name for path in tmp_path.iterdir()] == [f"r{ending}"]
    assert len(wipt.plot_sweep(computed).axes[0].lines) == len(study.schemes)


def test_an_interrupted_run_resumes(tmp_path, results, monkeypatch):
    out, calls = tmp_path / "r.nc", []

    def counted(study, chunk, *rest):
        calls.append(chunk)
        if len(calls) == 6:
            raise KeyboardInterrupt
        return chunks.compute(study, chunk, *rest)

    monkeypatch.setattr(workers, "compute", counted)
    with pytest.raises(KeyboardInterrupt):
        wipt.sweep(STUDY, out, jobs=1, progress=False)
    assert not out.exists()
    other = wipt.Study(SCENARIO.replace(weights=2), GRID, STUDY.schemes, 2100, seed=4)
    with pytest.raises(wipt.InputError, match=r"other settings \(weights, seed\)"):
        wipt.sweep(other, out, progress=False)
    (tmp_path / "r.nc.parts/1.npy").write_bytes(b"damaged")
    before = len(calls)
    assert wipt.sweep(STUDY, out, progress=False).identical(results)
    assert len(calls) - before == len(chunks.Plan(STUDY)) - 4


def test_no_other_result_is_overwritten(tmp_path):
    first, second = (wipt.Study(SCENARIO, draws=3, seed=seed) for seed in (1, 2))
    out = tmp_path / "r.nc"
    kept = wipt.sweep(first, out, progress=False)
    with pytest.raises(wipt.InputError, match=r"already exists.*\(seed\)"):
        wipt.sweep(second, out, progress=False)
    assert wipt.sweep(first, out, progress=False).identical(kept)
    assert wipt.sweep(second, out, overwrite=True, progress=False).seed == 2
    (tmp_path / "notes.csv").write_text("mine")
    with pytest.raises(wipt.InputError, match="already exists"):
        wipt.sweep(first, tmp_path / "notes.csv", progress=False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("drws = 5", "Did you mean 'draws'"),
        ("receivers = 2", r"Put it under \[scenario\]"),
        ("[grid]\nmax_power = [1]", "Did you mean 'max_power_dbm'"),
        ("[grid]\nreceivers = 3", "needs a list"),
        ("[grid]\nreceivers = [1, 1]", "none twice"),
        ("[grid]\ngrid_power_dbm = [50, 20]", "grid point.*20.*tx_circuit_dbm"),
        ("[grid]\nmax_power_dbm = {start = 0, stop = 30, step = 1e-12}", "limit is 100,000"),
        ("[grid]\nmax_power_dbm = {start = 0, stop = 30, step = -1}", "must lead from"),
        ("schemes = ['fast']", "Unknown scheme"),
        ("gap = 0.1", "None of the schemes takes gap"),
    ],
)
def test_a_bad_study_is_refused(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(wipt.InputError, match=message):
        wipt.Study.load(tmp_path / "s.toml")


@contextlib.contextmanager
def running(*arguments):
    process = subprocess.Popen(
        [sys.executable, "-m", *map(str, arguments)], stderr=subprocess.DEVNULL
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def wait_for(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture(scope="module")
def long_study(tmp_path_factory):
    path = tmp_path_factory.mktemp("long") / "study.toml"
    path.write_text(LONG_STUDY)
    return path, wipt.sweep(wipt.Study.load(path), progress=False)


@pytest.mark.parametrize(
    ("sent", "status"), [(signal.SIGKILL, -signal.SIGKILL), (signal.SIGINT, 130)]
)
def test_a_killed_run_resumes(tmp_path, long_study, sent, status):
    (path, expected), out = long_study, tmp_path / "r.nc"
    # A shell that starts the tests in the background ignores SIGINT, and children inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with running("wipt", "sweep", path, "--out", out, "--jobs", 1) as process:
        wait_for((tmp_path / "r.nc.parts/2.npy").exists)
        process.send_signal(sent)
        assert process.wait(60) == status
    assert not out.exists()
    assert wipt.sweep(wipt.Study.load(path), out, progress=False).identical(expected)


def test_dask_survives_the_loss_of_a_worker(tmp_path, long_study):
    (path, expected), out, note = long_study, tmp_path / "r.nc", tmp_path / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with contextlib.ExitStack() as stack:
        stack.enter_context(
            running("distributed.cli.dask_scheduler", *local, "--port", 0, "--scheduler-file", note)
        )
        wait_for(note.exists)
        client = stack.enter_context(Client(scheduler_file=str(note)))
        address = client.scheduler.address
        worker = ["distributed.cli.dask_worker", address, *local, "--nthreads", 1, "--no-nanny"]
        doomed, _ = (stack.enter_context(running(*worker)) for _ in range(2))
        client.wait_for_workers(2, timeout=120)
        run = stack.enter_context(
            running("wipt", "sweep", path, "--out", out, "--scheduler", address)
        )
        wait_for((tmp_path / "r.nc.parts/2.npy").exists)
        doomed.kill()
        assert not out.exists()
        assert run.wait(240) == 0
        assert len(client.nthreads()) == 1
    assert wipt.load_results(out).identical(expected)
