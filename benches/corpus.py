"""The CSV files of the folder HABSTORE_CORPUS, or else the fixture."""

import csv
import os
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


@dataclass(frozen=True)
class DataSet:
    name: str
    path: Path
    tags: str


def data_sets() -> list[DataSet]:
    """A folder may have a MANIFEST.tsv whose columns `name` and `tags` say which columns of a set are tags."""
    if "HABSTORE_CORPUS" not in os.environ:
        return [DataSet("weather", ROOT / "fixtures/weather.csv.zst", "origin")]
    folder = Path(os.environ["HABSTORE_CORPUS"])
    manifest = folder / "MANIFEST.tsv"
    lines = manifest.read_text(encoding="utf-8").splitlines() if manifest.exists() else []
    tags = {row["name"]: row["tags"] for row in csv.DictReader(lines, delimiter="\t")}
    paths = {path.name.partition(".csv")[0]: path for path in sorted(folder.glob("*.csv*"))}
    return [DataSet(name, path, tags.get(name, "")) for name, path in paths.items()]
