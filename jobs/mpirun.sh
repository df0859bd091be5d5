#!/bin/bash
# A fit under plain mpirun, on a workstation or under any scheduler. Run it again to continue a stopped job.
# Usage: ./mpirun.sh RANKS CONFIG [options of pqraaa run]
# Not every mpirun passes signals on, so give --time-limit where the job has one.
set -euo pipefail
ranks=${1:?usage: ./mpirun.sh RANKS CONFIG [OPTION...]}
config=${2:?usage: ./mpirun.sh RANKS CONFIG [OPTION...]}
shift 2

exec "${MPIEXEC:-mpirun}" -n "$ranks" pqraaa run "$config" --resume --set checkpoint.every=600 "$@"
