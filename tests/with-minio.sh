#!/bin/sh
# Runs a command beside a MinIO on loopback, whose empty bucket it finds in HABSTORE_TEST_BUCKET and whose endpoint and
# keys are its only AWS variables. Without `minio` on the PATH it runs the command alone, and tests skip what needs S3.
set -eu

for name in $(env | sed -n 's/^\(AWS_[A-Za-z0-9_]*\)=.*/\1/p') HABSTORE_TEST_BUCKET; do
    unset "$name"
done
if ! command -v minio > /dev/null; then
    echo "minio is not installed, so nothing is tested against S3" >&2
    exec "$@"
fi

data=$(mktemp -d)
mkdir "$data/tests"
port=$(python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])')
export AWS_ENDPOINT_URL="http://127.0.0.1:$port" AWS_REGION=us-east-1 HABSTORE_TEST_BUCKET=s3://tests
export AWS_ACCESS_KEY_ID=test-user AWS_SECRET_ACCESS_KEY=test-password
export NO_PROXY="127.0.0.1${NO_PROXY:+,$NO_PROXY}"

MINIO_ROOT_USER=$AWS_ACCESS_KEY_ID MINIO_ROOT_PASSWORD=$AWS_SECRET_ACCESS_KEY \
    MINIO_UPDATE=off MINIO_CALLHOME_ENABLE=off MINIO_BROWSER=off \
    minio server --quiet --certs-dir "$data/.certs" --address "127.0.0.1:$port" "$data" > "$data.log" 2>&1 &
server=$!
trap 'kill $server; wait $server || true; rm -rf "$data" "$data.log"' EXIT
trap 'exit 130' INT TERM

python3 - "$port" <<'END' || { cat "$data.log" >&2; exit 1; }
import http.client, sys, time

for _ in range(600):
    try:
        connection = http.client.HTTPConnection("127.0.0.1", int(sys.argv[1]))
        connection.request("GET", "/minio/health/cluster")
        if connection.getresponse().status == 200:
            sys.exit()
    except OSError:
        pass
    time.sleep(0.1)
sys.exit("MinIO did not start")
END

"$@"
