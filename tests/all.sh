#!/bin/sh
# Runs every test: those in Rust, with the feature `sql`, and those of the Python package, for which it makes an
# environment in target/python.
set -eu
cd "$(dirname "$0")/.."

cargo test --features sql

python3 -m venv target/python
. target/python/bin/activate
cd python
pip install --quiet 'pip>=25.1'
pip install --quiet --group test
maturin develop
pytest
