"""The system file: what it accepts, and how it words a mistake."""

import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import PARAMS

from pvdeg_lib import InputError
from pvdeg_lib.runner.folder import safe_name
from pvdeg_lib.system import load_system, system_from


def load(folder, text, *overrides):
    file = folder / "plant.yaml"
    file.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_system(file, overrides)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("name: a\naray: {}", "line 2: unknown key 'aray'. Did you mean 'array'?"),
        ("site:\n  latitude: 1\n  longtitude: 2", "line 3 (site): unknown key 'longtitude'. Did"),
        (
            "site: {latitude: 123}",
            "line 1 (site.latitude): '123' should be less than or equal to 90",
        ),
        ("site: {timezone: Europe/Berln}", "Did you mean 'Europe/Berlin'?"),
        ("array: {gamma_pdc: -0.45}", "not %/°C. Did you mean -0.0045?"),
        ("array: {gamma_pdc: 0.004}", "Did you mean -0.004?"),
        ("array: {pdc0: 5 kW}", "'5 kW' should be a number"),
        ("array: {pdc0: .nan}", "array.pdc0"),
        ("timeseries: {label: end}", "(timeseries.path): is required"),
        ("timeseries: data.csv", "should hold keys with values"),
        ("timeseries: {path: a, columns: {ac_power: pac}}", "write 'pac: ac_power'"),
        ("timeseries: {path: a, units: {pac: kWh}}", "'kWh' is not a unit of pac. Use W, kW"),
        ("name: a\nname: b", "line 2: 'name' is given twice"),
        ("site:\n\tlatitude: 1", "line 2: not valid YAML"),
        ("site:\nname: Крыша".encode("cp1251"), "line 2: is not UTF-8"),
        ("", "holds no settings"),
        ("[" * 5000, "expands to more"),
        (b"\x89PNG\r\n\x1a\n\0\0", "is not a text file"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_mistake_names_the_file_the_place_and_the_fix(tmp_path, text, said):
    with pytest.raises(InputError, match=r"plant\.yaml") as caught:
        load(tmp_path, text)
    assert said in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("quote", ["", '"', "'"])
def test_a_file_from_notepad(tmp_path, encoding, quote):
    text = f"name: Küche\r\ntimeseries:\r\n  path: {quote}data\\new\\table.csv{quote}\r\n"
    system = load(tmp_path, text.encode(encoding))
    assert (system.name, system.timeseries.path) == ("Küche", ("data\\new\\table.csv",))


@pytest.mark.parametrize("name", ["007", "no", "1e3", "2021-01-01"])
def test_a_name_stays_text(tmp_path, name):
    assert load(tmp_path, f"name: {name}").name == name


def test_overrides(tmp_path):
    system = load(tmp_path, "array: {pdc0: 1}", "array.gamma_pdc=-0.003", "site={latitude: 5}")
    assert (system.name, system.array.pdc0, system.array.gamma_pdc) == ("plant", 1, -0.003)
    assert system.site.latitude == 5
    with pytest.raises(InputError, match=r"--set array\.gama=1.*Did you mean 'gamma_pdc'"):
        load(tmp_path, "name: a", "array.gama=1")
    with pytest.raises(InputError, match="key=value"):
        load(tmp_path, "name: a", "array")


@pytest.mark.parametrize("file", sorted(PARAMS.glob("*.yaml")), ids=lambda file: file.stem)
def test_recorded_settings_give_the_same_system(file):
    system = load_system(file)
    assert system_from(system.model_dump(mode="json"), file) == system


@given(
    st.text(min_size=1)
    | st.sampled_from(["..", "../x", "/etc", "C:\\x", "papers", "NUL", ".pvreport"])
)
def test_a_name_stays_inside_the_output_folder(tmp_path_factory, name):
    out = tmp_path_factory.mktemp("out")
    (out / safe_name(name)).mkdir()
    assert (out / safe_name(name)).resolve().parent == out.resolve()
    assert safe_name(name)[0] != "." and safe_name(name) != "papers"


def test_checking_a_system_file_loads_no_heavy_library():
    code = (
        "import sys, pvdeg_lib.cli, pvdeg_lib.commands.run, pvdeg_lib.commands.rates;"
        "print({'numpy', 'pandas', 'nbformat', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
