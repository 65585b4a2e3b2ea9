"""Parquet files, which the optional package pyarrow reads."""

import io
from typing import TYPE_CHECKING

from jaxplan.errors import InputError
from jaxplan.tables.columns import check_table_size
from jaxplan.tables.text import MEGABYTE, MOST_BYTES, binary_format

if TYPE_CHECKING:
    from pandas import DataFrame


def is_parquet(data: bytes) -> bool:
    """Whether these bytes are Parquet, whatever the file is called."""
    return binary_format(data) == "Parquet"


def read_parquet(data: bytes, source: str) -> "DataFrame":
    """The file's table. Its size is checked before it is unpacked."""
    try:
        from pyarrow import ArrowException
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise InputError(
            f"{source}: is a Parquet file, which needs pyarrow; install that, or jaxplan's `parquet` extra, "
            "or save the table as CSV"
        ) from None
    try:
        file = ParquetFile(io.BytesIO(data))
        facts = file.metadata
        check_table_size(source, facts.num_rows, facts.num_rows * facts.num_columns)
        if sum(facts.row_group(n).total_byte_size for n in range(facts.num_row_groups)) > MOST_BYTES:
            raise InputError(f"{source}: the file is too large: it unpacks to more than {MOST_BYTES // MEGABYTE} MB")
        # A column of whole numbers with gaps would become floats, which round long ids.
        return file.read(use_threads=False).to_pandas(integer_object_nulls=True, use_threads=False)
    except InputError:
        raise
    except (ArrowException, OSError, ValueError, KeyError) as error:
        raise InputError(f"{source}: cannot be read as Parquet; is it damaged or cut short? ({error})") from None
