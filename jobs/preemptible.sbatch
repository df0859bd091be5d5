#!/bin/bash
# A SLURM job that checkpoints when it is pre-empted or runs out of time, and requeues itself.
# Usage: sbatch preemptible.sbatch CONFIG [options of pqraaa run]
# Submit it with pqraaa on PATH, or load your modules and venv below.
#SBATCH --job-name=pqraaa
#SBATCH --nodes=1
#SBATCH --ntasks=4
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=USR1@90
set -euo pipefail
config=${1:?usage: sbatch preemptible.sbatch CONFIG [OPTION...]}
shift
most_restarts=50

# --mpi: pmi2 for MPICH and the mpich wheel, pmix for Open MPI. --wait: if a rank dies, end the rest.
launch=(srun --mpi="${SLURM_MPI_TYPE:-pmi2}" --kill-on-bad-exit=0 --wait=10)

# SIGTERM reaches this script when the job is cancelled, or when SLURM requeues it by itself. The script must
# outlive the ranks while they save, and must then not requeue.
ended_by_slurm=
trap 'ended_by_slurm=yes' TERM

status=0
"${launch[@]}" pqraaa run "$config" --resume --set checkpoint.every=600 "$@" || status=$?
if [[ $status == 75 && -z $ended_by_slurm && ${SLURM_RESTART_COUNT:-0} -lt $most_restarts ]]; then
  scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
