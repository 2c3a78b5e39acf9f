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

driver='' requeue='' stop=''
on_signal() {
    stop=yes
    [[ -z $driver ]] || kill -TERM "$driver" 2>/dev/null || :
}
trap 'requeue=yes; on_signal' USR1
trap on_signal TERM

# Steps that are left running keep the job in COMPLETING, and end in an error.
finish() {
    for _ in {1..20}; do
        [[ $(jobs -r) ]] || break
        scancel --quiet --signal=INT "$SLURM_JOB_ID" || :
        sleep 1
    done
    if [[ $requeue && $1 != [02] ]]; then
        scontrol requeue "$SLURM_JOB_ID"
    fi
    exit "$1"
}

# This script, and so the driver, runs on the first host. One of its cores is the driver's.
"${step[@]}" --nodelist="${hosts[0]}" "$node" head --node-ip-address="$ip" \
    --num-cpus=$((SLURM_CPUS_ON_NODE - 1)) &
until (: <"/dev/tcp/$ip/6379") 2>/dev/null; do
    if [[ $stop || -z $(jobs -r) ]] || ((SECONDS > 300)); then
        echo "error: Ray's head did not come up on ${hosts[0]}; any reason is above" >&2
        finish 1
    fi
    sleep 1
done
for host in "${hosts[@]:1}"; do
    "${step[@]}" --nodelist="$host" "$node" worker "$ip:6379" --num-cpus="$SLURM_CPUS_ON_NODE" &
done

bigm run "$@" --address "$ip:6379" &
driver=$!
[[ -z $stop ]] || on_signal

# A signal ends a wait, and the next one sees the driver commit.
while kill -0 "$driver" 2>/dev/null; do
    wait "$driver" || :
done
status=0
wait "$driver" || status=$?
driver=''
finish "$status"
