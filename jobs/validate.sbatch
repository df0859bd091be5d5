#!/bin/bash
# A SLURM job that validates and plots a result once the fit has succeeded.
# Usage: fit=$(sbatch --parsable single-node.sbatch CONFIG)
#        sbatch --dependency="afterok:${fit%%;*}" validate.sbatch RESULT [options of pqraaa validate]
# Submit it with pqraaa and its plot extra on PATH, or load your modules and venv below.
#SBATCH --job-name=pqraaa-validate
#SBATCH --nodes=1
#SBATCH --ntasks=4
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=00:30:00
#SBATCH --kill-on-invalid-dep=yes
set -euo pipefail
result=${1:?usage: sbatch validate.sbatch RESULT [OPTION...]}
shift

# --mpi: pmi2 for MPICH and the mpich wheel, pmix for Open MPI. --wait: if a rank dies, end the rest.
launch=(srun --mpi="${SLURM_MPI_TYPE:-pmi2}" --kill-on-bad-exit=0 --wait=10)

status=0
"${launch[@]}" pqraaa validate "$result" "$@" || status=$?
# Status 3 is an error above the tolerance, which is when the picture helps most.
if [[ $status == 0 || $status == 3 ]]; then
  pqraaa plot "$result" -o "${result%.*}.png" --force
fi
exit "$status"
