#!/usr/bin/env bash
# Fails unless pip could install dishopt on Windows and macOS from wheels alone, with no compiler.
set -euo pipefail
cd "$(dirname "$0")/.."
# uv does not read pip's settings.
index=${PIP_INDEX_URL:-$(.venv/bin/python -m pip config get global.index-url 2> /dev/null || true)}
for platform in x86_64-pc-windows-msvc aarch64-apple-darwin x86_64-apple-darwin; do
  .venv/bin/python -m uv pip compile --quiet pyproject.toml --extra sklearn --only-binary :all: \
    --python-platform $platform --python-version 3.11 ${index:+--default-index "$index"} > /dev/null
  echo "Every dependency has a wheel for $platform."
done
