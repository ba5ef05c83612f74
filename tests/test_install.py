import os
import subprocess
import sys
import zipfile

from support import ROOT


def test_the_wheel_runs_its_examples_anywhere(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    script = "import sys, valsim.cli.main as m; print(m.__file__); sys.exit(m.main())"
    done = subprocess.run(
        [sys.executable, "-c", script, "run", "programs/process.v2"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(tmp_path / "site"))
    copied = [sys.executable, "-c", script, "init", "course"]
    subprocess.run(
        copied, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path / "site")}, check=True
    )
    assert (tmp_path / "course/lessons/8-guard/picture.png").exists()
    assert "part2 to (-100.0, 600.0, -245.0)" in done.stderr
