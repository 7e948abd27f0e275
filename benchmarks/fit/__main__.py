"""Refit some of the engine's constants, and print them with their errors on people left out."""

import argparse
import importlib
import pkgutil
from pathlib import Path

HERE = Path(__file__).parent


def main() -> None:
    names = [module.name for module in pkgutil.iter_modules([str(HERE)]) if not module.name.startswith("_")]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fit", description=__doc__)
    parser.add_argument("name", choices=names)
    parser.add_argument(
        "--data",
        type=Path,
        default=HERE.parents[2] / "shared" / "data",
        help="the folder that holds gait/ and field/ (default: ../shared/data)",
    )
    arguments = parser.parse_args()
    if not any(arguments.data.glob("gait/*.json")):
        parser.error(f"{arguments.data / 'gait'} holds no recordings: name their folder with --data")
    importlib.import_module(f"{__package__}.{arguments.name}").main(arguments.data)


if __name__ == "__main__":
    main()
