#!/usr/bin/env bash
# A sample, a download and a session, with curl.
set -euo pipefail
url=${VARIATE_URL:-http://127.0.0.1:8000}

curl -fsS "$url/sample" -d '{"distribution": "gamma(shape=2.5)", "n": 3, "seed": 1}'
echo

curl -fsS "$url/sample/stream?distribution=binomial(n=10,p=0.3)&n=3&seed=1&format=csv"

session=$(curl -fsS "$url/sessions" -d '{"seed": 1}' | sed 's/.*"id":"\([^"]*\)".*/\1/')
for _ in 1 2; do
    curl -fsS "$url/sample/stream?distribution=normal&n=2&session=$session"
done
