"""The scripts' set-up, on a machine where Python has been bent."""

import os
import subprocess
import zipfile

from conftest import ROOT


def install(folder, module, **environment):
    """Set up an environment that should have `module`, from a wheel that has `probe`."""
    with zipfile.ZipFile(folder / "probe-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr("probe.py", "ORIGIN = 'wheel'")
        wheel.writestr("probe-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: probe\nVersion: 1\n")
        wheel.writestr("probe-1.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr("probe-1.dist-info/RECORD", "")
        wheel.extractall(folder / "users_own")
    (folder / "users_own/probe.py").write_text("ORIGIN = 'user'")
    script = f"""set -euo pipefail
        source {ROOT}/scripts/lib/setup.sh
        step() {{ make_venv "$1" {module} --no-index --find-links . probe; }}
        once "$PWD/venv" step
        venv/python -c 'import probe; print(probe.ORIGIN)'"""
    return subprocess.run(
        ["bash", "-c", script], cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )


def test_a_package_on_the_users_path_is_installed_all_the_same(tmp_path):
    result = install(tmp_path, "probe", PYTHONPATH=str(tmp_path / "users_own"), PIP_TARGET="elsewhere")
    assert result.stdout == "wheel\n", result.stderr


def test_an_environment_that_lacks_its_module_is_not_marked_as_done(tmp_path):
    result = install(tmp_path, "absent")
    assert "pip did not install absent" in result.stderr and not (tmp_path / "venv/.finished").exists()
