"""The program behind `workbook.py`: writes each sheet of a workbook as a numbered text table in a folder.

It prints JSON: each sheet's name and last row, or else one text that says what went wrong.
"""

import contextlib
import csv
import json
import sys
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

MOST_MEMORY_BYTES = 2 << 30
MOST_SHEET_CELLS = 25_000_000


def write_sheets(path: Path, folder: Path) -> list[tuple[str, int]]:
    written: list[tuple[str, int]] = []
    # From an open file the form is told by the content, whatever the file is called.
    with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
        for described in workbook.sheets_metadata:
            if described.typ != SheetTypeEnum.WorkSheet:
                continue
            sheet = workbook.get_sheet_by_name(described.name)
            if not sheet.end:
                continue
            rows, columns = (index + 1 for index in sheet.end)
            if rows * columns > MOST_SHEET_CELLS:
                raise ValueError(f"a sheet spans more than {MOST_SHEET_CELLS:,} cells")
            with (folder / str(len(written))).open("w", encoding="utf-8", newline="") as text:
                csv.writer(text, delimiter="\t", lineterminator="\n").writerows(sheet.iter_rows())
            written.append((described.name, rows))
            del sheet  # before the next is loaded
    return written


def _limit_memory() -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(ValueError, OSError):  # macOS may refuse
            resource.setrlimit(resource.RLIMIT_AS, (MOST_MEMORY_BYTES, MOST_MEMORY_BYTES))


if __name__ == "__main__":
    _limit_memory()
    try:
        print(json.dumps(write_sheets(Path(sys.argv[1]), Path(sys.argv[2]))))
    except (CalamineError, ValueError, OverflowError, OSError) as error:
        print(json.dumps(str(error)))
