"""Writing a table as Parquet."""

from typing import IO

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from server.export.tables import Table, batches

_TYPES = {
    "string": pa.string(),
    "integer": pa.int64(),
    "number": pa.float64(),
    "boolean": pa.bool_(),
    "datetime": pa.timestamp("ms", "UTC"),
}
_NULLABLE = {"integer": "Int64", "boolean": "boolean", "number": "float64", "datetime": "datetime64[ms, UTC]"}


def write_parquet(table: Table, file: IO[bytes]) -> int:
    """Write the table, and return its number of rows."""
    pa.set_memory_pool(pa.system_memory_pool())  # Arrow's own allocator holds on to some 20 MB more
    fields = [
        pa.field(c.name, _TYPES[c.type], c.name not in table.key, {"description": c.description})
        for c in table.columns
    ]
    # pandas' own metadata, or it would read whole numbers with gaps as floats, and flags as objects.
    empty = pd.DataFrame({c.name: pd.Series(dtype=_NULLABLE.get(c.type, object)) for c in table.columns})
    schema, count = pa.Table.from_pandas(empty, pa.schema(fields), preserve_index=False).schema, 0
    with file, pq.ParquetWriter(file, schema) as writer:
        for batch in batches(table):
            writer.write_batch(pa.RecordBatch.from_pylist(batch, schema))
            count += len(batch)
    return count
