#!/bin/sh
# One sweep as a Slurm job array. The arguments are those of `phyflow sweep`:
#
#   sbatch --array=1-16 sweep.sbatch wifi-a --snr 0:0.5:6 --frames 100000
#   phyflow merge shard-*.json --plot curves.svg
#
# A task that was cancelled or ran out of time goes on from its file when it is submitted again.
#SBATCH --job-name=phyflow-sweep
#SBATCH --array=1-4
#SBATCH --cpus-per-task=1
#SBATCH --output=shard-%a.log
#SBATCH --signal=B:TERM@30
set -eu

# To run some tasks again, set SHARDS to the size of the first array.
exec "${PHYFLOW:-phyflow}" sweep "$@" \
    --shard "$SLURM_ARRAY_TASK_ID/${SHARDS:-$SLURM_ARRAY_TASK_COUNT}" \
    --threads "${SLURM_CPUS_PER_TASK:-1}" \
    -o "shard-$SLURM_ARRAY_TASK_ID.json"
