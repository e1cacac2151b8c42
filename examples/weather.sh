#!/bin/sh
# Builds habstore, ingests a year of weather at three airports, and reads one day back.
# With HABSTORE set to the path of the command, it uses that one and builds nothing.
set -eu
cd "$(dirname "$0")/.."
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT

habstore() {
    printf '\n$ habstore %s\n' "$*"
    if [ "${HABSTORE:-}" ]; then "$HABSTORE" "$@"; else cargo run --release --quiet -- "$@"; fi
}

[ "${HABSTORE:-}" ] || cargo build --release
habstore ingest "$folder/weather" fixtures/weather.csv.zst --time time_hour --tags origin
habstore scan "$folder/weather" --from 2013-07-04 --to 2013-07-05 --where origin=JFK --columns temp,humid,wind_speed
habstore info "$folder/weather"
