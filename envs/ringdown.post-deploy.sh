#!/usr/bin/env bash
# Snakemake runs this once in the new environment. The install is editable, so jobs see later edits.
set -euo pipefail
python -m pip install --no-deps --no-build-isolation --editable "${PTA_RINGDOWN_CHECKOUT:-.}"
