#!/bin/sh
# Runs every test: those in Rust, with the feature `sql`, and those of the Python package, for which it makes an
# environment in target/python. Those against S3 need `minio` on the PATH, and are skipped without it.
set -eu
cd "$(dirname "$0")/.."

tests/with-minio.sh cargo test --features sql

python3 -m venv target/python
. target/python/bin/activate
cd python
pip install --quiet 'pip>=25.1'
pip install --quiet --group test
maturin develop
../tests/with-minio.sh pytest
