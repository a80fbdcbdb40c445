"""What a user is told when a fit is not to be trusted, or cannot be made."""

import resource
import subprocess
import sys
from dataclasses import replace

import pytest
import xarray as xr
from release.release_network import POINTS, extremes

import jlsgev
from jlsgev.cli import main
from jlsgev.inference import fit as fitting

ALARM = "Do not trust the levels of rain: a test says so."
QUICK = ["--engine", "laplace", "--draws", "20", "--levels", "1"]


@pytest.fixture
def data(tmp_path):
    extremes("rain", count=16).to_csv(tmp_path / "data.csv", index=False)
    return str(tmp_path / "data.csv")


@pytest.fixture
def faulty(monkeypatch):
    def with_faults(posterior, data):
        return replace(posterior, faults=((ALARM, ("rain",)),), warnings=("Something mild.",))

    monkeypatch.setattr(fitting, "with_faults", with_faults)


def first_warning(capfd):
    return next(line for line in capfd.readouterr().err.splitlines() if line.startswith("Warning"))


def test_an_alarm_comes_first_everywhere_and_strict_fails_on_it(data, faulty, tmp_path, capfd):
    out = str(tmp_path / "fit")
    assert main(["fit", data, "--out", out, *QUICK, "--surface", "none", "--strict"]) == 1
    assert first_warning(capfd) == f"Warning: {ALARM}"
    POINTS.to_csv(tmp_path / "points.csv", index=False)
    assert main(["predict", out, str(tmp_path / "points.csv")]) == 0
    assert first_warning(capfd) == f"Warning: {ALARM}"
    for fit in (
        jlsgev.load(out),
        jlsgev.fit(data, sampler=jlsgev.SamplerSettings(engine="laplace", draws=20)),
    ):
        assert fit.alarms == (ALARM,) and fit.warnings == (ALARM, "Something mild.")


@pytest.mark.parametrize(("options", "status"), [([], 0), (["--strict"], 1)])
def test_validate_passes_an_alarm_on(data, faulty, options, status, tmp_path, capfd):
    assert (
        main(["validate", data, "--out", str(tmp_path / "out"), "--folds", "2", *QUICK, *options]) == status
    )
    assert first_warning(capfd) == f"Warning: Folds 1, 2: {ALARM}"


def test_a_sound_fit_passes_strict_obeys_the_switches_and_loads_while_xarray_has_it_open(data, tmp_path):
    switches = "--link identity --no-local-field --no-terrain --no-censoring --extend --surface none --strict"
    assert main(["fit", data, "--out", str(tmp_path / "fit"), *QUICK, *switches.split()]) == 0
    with xr.open_datatree(tmp_path / "fit/posterior.nc", engine="h5netcdf") as tree:
        about = tree.attrs["jlsgev"]
        assert jlsgev.load(tmp_path / "fit").alarms == ()
    for setting in ('"link": "identity"', '"local_field": false', '"censoring": false', '"extend": true'):
        assert setting in about


@pytest.mark.parametrize("option", ["--draws", "--chains", "--warmup", "--levels", "--grid-cells"])
def test_a_setting_beyond_its_limit_is_refused_by_name(option, data, tmp_path, capfd):
    assert main(["fit", data, "--out", str(tmp_path / "fit"), option, "100000000"]) == 1
    assert f"{option} 100000000: " in capfd.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="limits memory as Linux does")
@pytest.mark.parametrize(
    "options",
    ["--draws 100000 --chains 64", "--grid-cells 2000 --periods " + ",".join(map(str, range(2, 60)))],
    ids=["draws", "map"],
)
def test_what_cannot_fit_in_memory_is_refused_before_the_fit(options, data, tmp_path):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2 * 10**9,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

    program = "import sys; from jlsgev.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", program, "fit", data, "--out", tmp_path / "fit", *options.split()]
    done = subprocess.run(command, preexec_fn=cap, capture_output=True, text=True)
    assert done.returncode == 1 and "and there are 2.0 GB" in done.stderr
    assert "Traceback" not in done.stderr and "posterior mode" not in done.stderr
