"""Columns that a library has read, as the text of a table."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import pyarrow
from pyarrow import csv

from .scratch import MadeTable

BATCH_ROWS = 8192


@dataclass(frozen=True)
class BatchTable(MadeTable):
    # Gives Arrow's batches of rows, each with the share read so far, and may add to the notes that it is given.
    batches: Callable[[dict[str, str]], Iterator[tuple[Any, float]]] | None = None

    def chunks(self, notes: dict[str, str], size: int = 0) -> Iterator[tuple[bytes, float]]:
        assert self.batches
        is_first = True
        for batch, share in self.batches(notes):
            text = pyarrow.BufferOutputStream()
            csv.write_csv(batch, text, csv.WriteOptions(include_header=is_first, delimiter="\t"))
            yield text.getvalue().to_pybytes(), min(share, 0.999)
            is_first = False
        yield b"", 1.0

    def check_packing(self) -> None:
        """Its size was checked when it was opened."""
