#!/usr/bin/env python3
"""Times DuckDB on the queries and the rows that the benchmark `queries` left, in Parquet and in a table of its own.

cargo bench --features sql --bench queries && pip install duckdb pyarrow && python3 benches/queries_duckdb.py
"""

import statistics
import tempfile
import time
from pathlib import Path

import duckdb
from corpus import ROOT

FOLDER = ROOT / "target/tmp/queries"


def milliseconds(db: duckdb.DuckDBPyConnection, query: str) -> float:
    start = time.perf_counter()
    db.sql(query).to_arrow_table()
    return 1000 * (time.perf_counter() - start)


def main() -> None:
    parquet = str(FOLDER / "data.parquet")
    with tempfile.TemporaryDirectory(dir=FOLDER) as scratch:
        file = Path(scratch) / "data.duckdb"
        with duckdb.connect() as on_parquet, duckdb.connect(file) as on_table:
            on_parquet.execute("SET parquet_metadata_cache = true")
            on_parquet.read_parquet(parquet).create_view("data")
            on_table.execute("CREATE TABLE data AS FROM read_parquet(?)", [parquet])
            on_table.execute("CHECKPOINT")
            print(f"DuckDB {duckdb.__version__}; its table takes {file.stat().st_size / 1e6:.0f} MB\n")
            print("| Query | DuckDB on Parquet, ms | DuckDB on its table, ms |\n|---|---|---|")
            for line in (FOLDER / "queries.tsv").read_text(encoding="utf-8").splitlines():
                name, query = line.replace("last_value(", "last(").split("\t")
                turns = [[milliseconds(db, query) for db in (on_parquet, on_table)] for _ in range(7)]
                print(f"| {name} |", " | ".join(f"{statistics.median(side):.2f}" for side in zip(*turns)), "|")


if __name__ == "__main__":
    main()
