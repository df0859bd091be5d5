#!/bin/bash
# A fit on many SLURM nodes, with a check of the set-up first and regular checkpoints.
# Usage: sbatch multi-node.sbatch CONFIG [options of pqraaa run]
# Submit it with pqraaa on PATH, or load your modules and venv below. Use the site's MPI, for its network.
#SBATCH --job-name=pqraaa
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=32
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=04:00:00
set -euo pipefail
config=${1:?usage: sbatch multi-node.sbatch CONFIG [OPTION...]}
shift

# --mpi: pmi2 for MPICH and the mpich wheel, pmix for Open MPI. --wait: if a rank dies, end the rest.
launch=(srun --mpi="${SLURM_MPI_TYPE:-pmi2}" --kill-on-bad-exit=0 --wait=10)

"${launch[@]}" pqraaa doctor
ranks=${SLURM_NTASKS:-$("${launch[@]}" echo | wc -l)} # not every SLURM sets it for --ntasks-per-node
# One process fills the cache of compiled kernels, so that hundreds need not compile them.
pqraaa run "$config" --dry-run --resume --ranks "$ranks" "$@" || echo "no estimate; going on" >&2
"${launch[@]}" pqraaa run "$config" --resume --set checkpoint.every=600 "$@"
