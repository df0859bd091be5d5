#!/bin/bash
# A fit on one SLURM node.
# Usage: sbatch single-node.sbatch CONFIG [options of pqraaa run]
# Submit it with pqraaa on PATH, or load your modules and venv below.
#SBATCH --job-name=pqraaa
#SBATCH --nodes=1
#SBATCH --ntasks=4
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
set -euo pipefail
config=${1:?usage: sbatch single-node.sbatch CONFIG [OPTION...]}
shift

# --mpi: pmi2 for MPICH and the mpich wheel, pmix for Open MPI. --wait: if a rank dies, end the rest.
launch=(srun --mpi="${SLURM_MPI_TYPE:-pmi2}" --kill-on-bad-exit=0 --wait=10)

"${launch[@]}" pqraaa run "$config" --resume "$@"
