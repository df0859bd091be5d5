#!/bin/bash
# A SLURM job for a sweep: a solve on each task at a time, and requeued until the band is done.
# Usage: sbatch sweep.sbatch CONFIG [options of pqraaa run]
# Submit it with pqraaa on PATH, or load your modules and venv below. Give a task the cores and memory of one solve.
#SBATCH --job-name=pqraaa-sweep
#SBATCH --ntasks=4
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
config=${1:?usage: sbatch sweep.sbatch CONFIG [OPTION...]}
shift
most_restarts=10

cores=${SLURM_CPUS_PER_TASK:-1}
export OMP_NUM_THREADS=$cores
# --mpi: pmi2 for MPICH and the mpich wheel, pmix for Open MPI. --wait: if a rank dies, end the rest.
launch=(srun --mpi="${SLURM_MPI_TYPE:-pmi2}" --cpus-per-task="$cores" --kill-on-bad-exit=0 --wait=10)

# SIGTERM reaches this script when the job is cancelled, or when SLURM requeues it by itself. The script must
# outlive the ranks while they end their solvers, and must then not requeue.
ended_by_slurm=
trap 'ended_by_slurm=yes' TERM

status=0
"${launch[@]}" pqraaa run "$config" --resume "$@" || status=$?
if [[ $status == 75 && -z $ended_by_slurm && ${SLURM_RESTART_COUNT:-0} -lt $most_restarts ]]; then
  scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
