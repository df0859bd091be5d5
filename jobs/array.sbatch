#!/bin/bash
# A SLURM job array over several configs, or over tolerances for one.
# Usage: sbatch --array=0-2 array.sbatch a.toml b.toml c.toml
#        sbatch --array=0-2 array.sbatch a.toml 1e-4 1e-6 1e-8    (writes a-1e-4.h5 and so on)
# Submit it with pqraaa on PATH, or load your modules and venv below.
#SBATCH --job-name=pqraaa
#SBATCH --nodes=1
#SBATCH --ntasks=2
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
set -euo pipefail
config=${1:?usage: sbatch --array=0-N array.sbatch CONFIG (CONFIG... | RTOL...)}
task=${SLURM_ARRAY_TASK_ID:?submit this with --array=0-N}

# --mpi: pmi2 for MPICH and the mpich wheel, pmix for Open MPI. --wait: if a rank dies, end the rest.
launch=(srun --mpi="${SLURM_MPI_TYPE:-pmi2}" --kill-on-bad-exit=0 --wait=10)

if [[ ${2:-} =~ ^[0-9.]+([eE]-?[0-9]+)?$ ]]; then
  tolerances=("${@:2}")
  rtol=${tolerances[task]:?there is no tolerance for this array index}
  "${launch[@]}" pqraaa run "$config" --resume --set "fit.rtol=$rtol" -o "${config%.*}-$rtol.h5"
else
  configs=("$@")
  "${launch[@]}" pqraaa run "${configs[task]:?there is no config for this array index}" --resume
fi
