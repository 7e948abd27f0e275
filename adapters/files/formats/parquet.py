"""Parquet files, such as those of `stridestream export`, read a batch of rows at a time."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow
from pyarrow import compute, parquet, types

from stream_engine.errors import StridestreamError

from ..tables.layout import check_width
from ..tables.members import Member, check_nesting, check_unpacked
from ..tables.stamps import LONGEST_STAMP
from .batches import BATCH_ROWS, BatchTable
from .scratch import Scratch

_MOST_DESCRIPTION_BYTES, _MOST_DESCRIPTION_ITEMS = 16 << 20, 100_000
_DAMAGE = (pyarrow.ArrowException, OSError, UnicodeError)
_TICKS_PER_S = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}


def tables(file: Member) -> list[Member]:
    scratch = Scratch()
    path = scratch.unpacked(file)
    try:
        with _open(path) as opened:
            described = opened.metadata
            check_width(described.num_columns)
            for index in range(described.num_columns):
                check_nesting(opened.schema.column(index).path.count("."))
            groups = [described.row_group(index) for index in range(described.num_row_groups)]
            cells = sum(group.num_rows for group in groups) * described.num_columns
            # A constant takes next to no room in the file, so each cell counts as four bytes at least.
            check_unpacked(
                max(4 * cells, sum(group.total_byte_size for group in groups)), path.stat().st_size
            )
            texts = [field.name for field in opened.schema_arrow if _is_text(field.type)]
    except _DAMAGE as error:
        raise _damaged(error) from None
    batches = functools.partial(_batches, path, texts)
    return [BatchTable(path, origin="in Parquet", title=file.name, scratch=scratch, batches=batches)]


def _open(path: Path, texts: list[str] | None = None) -> Any:
    return parquet.ParquetFile(
        path,
        read_dictionary=texts,  # so that a long text is not copied into every row
        buffer_size=1 << 16,
        pre_buffer=False,
        page_checksum_verification=True,
        thrift_string_size_limit=_MOST_DESCRIPTION_BYTES,
        thrift_container_size_limit=_MOST_DESCRIPTION_ITEMS,
    )


def _batches(path: Path, texts: list[str], notes: dict[str, str]) -> Iterator[tuple[Any, float]]:
    rows = 0
    try:
        with _open(path, texts) as opened:
            for group in range(opened.num_row_groups):
                for batch in opened.iter_batches(BATCH_ROWS, row_groups=[group], use_threads=False):
                    batch.validate(full=True)
                    columns = list(_plain_columns(batch.schema.names, batch.columns))
                    if not columns:
                        raise StridestreamError(
                            "has no columns of plain numbers: save one sample in each row"
                        )
                    names, arrays = zip(*columns, strict=True)
                    rows += batch.num_rows
                    yield (
                        pyarrow.record_batch(list(arrays), list(names)),
                        rows / max(opened.metadata.num_rows, 1),
                    )
    except _DAMAGE as error:
        if not rows:
            raise _damaged(error) from None
        notes["short"] = f"it is damaged after row {rows:,}, so the rest was left out"


def _plain_columns(names: list[str], arrays: list[Any]) -> Iterator[tuple[str, Any]]:
    """A group's fields become columns, and times become seconds. Lists and the like are left out."""
    for name, array in zip(names, arrays, strict=True):
        kind = array.type
        if types.is_struct(kind):
            yield from _plain_columns([f"{name} {field.name}" for field in kind], array.flatten())
        elif types.is_timestamp(kind) or types.is_duration(kind) or types.is_time64(kind):
            ticks = array.cast("int64").cast("float64", safe=False)
            yield f"{name} (s)", compute.divide(ticks, _TICKS_PER_S[kind.unit])
        elif types.is_dictionary(kind) and _is_text(kind.value_type):
            yield name, compute.utf8_slice_codeunits(array.dictionary, 0, LONGEST_STAMP).take(array.indices)
        elif types.is_float16(kind):
            yield name, array.cast("float32")
        elif types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
            yield name, array


def _is_text(kind: Any) -> bool:
    return bool(types.is_string(kind) or types.is_large_string(kind))


def _damaged(error: Exception) -> StridestreamError:
    return StridestreamError(f"is a damaged Parquet file ({str(error).strip():.100}): export it again")
