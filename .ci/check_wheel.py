"""Build the wheel, install it in a clean environment outside the checkout, and use it there.

It is installed as a user would: with no pins, on the newest Python that this machine has.
With --git, install with `pip install git+file://…` instead.
"""

import os
import re
import subprocess
import sys
import tempfile
import urllib.request
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = {
    "stream_engine": "stream_engine",
    "adapters": "stream_engine/adapters",
    "dashboards": "stream_engine/dashboards",
}
RECORDING = ROOT.parent / "shared/data/gait/shank_run_06.csv"


def output(*command: str | Path, folder: Path = ROOT) -> str:
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def require(holds: object, fault: str) -> None:
    if not holds:
        sys.exit(f"The installed package is broken: {fault}")


def build_wheel(folder: Path) -> Path:
    output(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder)
    (wheel,) = folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    tracked = [name.partition("/") for name in output("git", "ls-files", *PACKAGES).splitlines()]
    expected = {f"{PACKAGES[package]}/{rest}" for package, _, rest in tracked}
    require(packed == expected, f"the wheel and the source differ in {sorted(packed ^ expected)}")
    return wheel


def use(command: Path, folder: Path) -> None:
    summary = output(command, "analyze", RECORDING, "--placement", "shank", folder=folder)
    require("cadence" in summary, f"analyze printed {summary!r}")
    arguments: list[str | Path] = [
        command,
        "demo",
        "--duration",
        "5",
        "--web",
        "0",
        "--publish",
        "tcp://127.0.0.1:0",
    ]
    with subprocess.Popen(arguments, cwd=folder, stdout=subprocess.PIPE, text=True) as demo:
        assert demo.stdout
        url = next(found[0] for line in demo.stdout if (found := re.search(r"http://[\w.:]+", line)))
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        page = opener.open(url).read().decode()
        parts = re.findall(r'(?:src|href)="/?([\w/.-]+\.(?:js|css))"', page)
        require(
            parts and all(opener.open(f"{url}/{part}").read() for part in parts), "the page has no script"
        )
        lines = demo.stdout.read()
    require(demo.returncode == 0 and "alpha" in lines, f"the demo printed {lines!r}")


def newest_python() -> Path:
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    folders = [*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")]
    named = (path for folder in folders for path in folder.glob("python3.*") if path.suffix[1:].isdigit())
    newest_first = sorted(named, key=lambda path: -int(path.suffix[1:]))
    # A version manager's shim may stand for a Python that it will not run.
    return next(
        path for path in newest_first if not subprocess.run([path, "-V"], capture_output=True).returncode
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        package = f"git+{ROOT.as_uri()}" if "--git" in sys.argv else build_wheel(folder)
        output(newest_python(), "-m", "venv", "--without-pip", folder / "env")
        python, uv = folder / "env/bin/python", os.environ.get("UV")
        install = (
            (uv, "pip", "install", "--python", python)
            if uv
            else (sys.executable, "-m", "pip", "--python", python, "install")
        )
        output(*install, "--quiet", package)
        use(folder / "env/bin/stridestream", folder)
        versions = "import sys, numpy; print(f'Python {sys.version.split()[0]}, NumPy {numpy.__version__}')"
        print(output(python, "-c", versions), end="")
    print("The installed package analyses a file, runs the demo and serves the page.")


if __name__ == "__main__":
    main()
