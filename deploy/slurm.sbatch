#!/bin/bash
# A campaign on Slurm. Near its time limit it commits, requeues itself and resumes.
# From the project's root, with bigm on PATH and BIGM_DB set to a PostgreSQL URL:
#
#   sbatch deploy/slurm.sbatch my.toml [OPTION...]
#
#SBATCH --job-name=bigm
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=24:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@120
set -euo pipefail

: "${1:?name a campaign file}" "${BIGM_DB:?set BIGM_DB}"
node=${BIGM_RAY_NODE:-$SLURM_SUBMIT_DIR/deploy/ray-node}
RAY_AUTH_TOKEN=$(python3 -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN

mapfile -t hosts < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
ip=$(getent ahostsv4 "${hosts[0]}" | awk 'NR == 1 { print $1 }')
step=(srun --nodes=1 --ntasks=1 --cpus-per-task="$SLURM_CPUS_ON_NODE")

# This script, and so the driver, runs on the first host. One of its cores is the driver's.
"${step[@]}" --nodelist="${hosts[0]}" "$node" head --node-ip-address="$ip" \
    --num-cpus=$((SLURM_CPUS_ON_NODE - 1)) &
for _ in {1..120}; do
    (: <"/dev/tcp/$ip/6379") 2>/dev/null && break
    sleep 1
done
for host in "${hosts[@]:1}"; do
    "${step[@]}" --nodelist="$host" "$node" worker "$ip:6379" --num-cpus="$SLURM_CPUS_ON_NODE" &
done

bigm run "$@" --address "$ip:6379" &
driver=$!
requeue=
trap 'requeue=yes; kill -TERM "$driver"' USR1
trap 'kill -TERM "$driver"' TERM

# A signal ends the first wait, and the second sees the driver commit.
status=0
wait "$driver" || status=$?
if ((status > 128)); then
    status=0
    wait "$driver" || status=$?
fi
if [[ $requeue && $status == 1 ]]; then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
