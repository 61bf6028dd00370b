#!/bin/bash
# Runs a study on a Ray cluster that lives and ends with this job. The arguments are `sweep run`'s.
# Activate the environment that has macrosweep first (see docs/cluster.md):
#
#   sbatch --nodes=4 --cpus-per-task=32 cluster/slurm.sbatch study.yaml -o study.zarr
#
#SBATCH --job-name=macrosweep
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=2G
#SBATCH --time=08:00:00
#SBATCH --signal=B:TERM@60
#SBATCH --no-kill
#SBATCH --open-mode=append
set -euo pipefail

: "${SLURM_JOB_ID:?submit this script with sbatch}" "${1:?name a study}"
for tool in sweep ray python; do
  command -v "$tool" >/dev/null || { echo "$tool is not on the PATH: activate the environment." >&2; exit 2; }
done

# Other jobs may share these nodes, so the token, the ports and the folders are this job's own.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0
export RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/ RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S=0
unset RAY_ADDRESS RAY_AUTH_TOKEN_PATH

found=$(python - <<'PYTHON'
import os, socket, sys

name = os.environ.get("SWEEP_HEAD_HOST") or os.environ.get("SLURMD_NODENAME") or socket.gethostname()
address = socket.gethostbyname(name)
if address.startswith("127.") and os.environ["SLURM_JOB_NUM_NODES"] != "1":
    sys.exit(f"Other nodes cannot reach {name} at {address}. Set SWEEP_HEAD_HOST to a name that they can.")
ports, port = [], 20000 + 2 * (int(os.environ["SLURM_JOB_ID"]) % 5000)
while len(ports) < 2:
    with socket.socket() as probe:
        if probe.connect_ex((address, port)):
            ports.append(port)
    port += 1
print(address, *ports)
PYTHON
)
read -r head_ip head_port client_port <<<"$found"
export SWEEP_ADDRESS=$head_ip:$head_port

# Runs a Ray node in the folder $1 until it is signalled. Port 0 takes any that is free.
ray_node() {
  ray start --block --disable-usage-stats --num-gpus=0 --temp-dir="$1" \
    --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0 "${@:2}" >/dev/null &
  local node=$!
  trap 'kill "$node" 2>/dev/null || true; wait "$node" || true' TERM INT
  wait "$node" || true
  rm -rf "$1"
}

# Ray would otherwise take every core of the machine, and a third of its memory.
worker_node() {
  local cpus=${SLURM_CPUS_PER_TASK:-$SLURM_CPUS_ON_NODE}
  ray_node "$(mktemp -d /tmp/ray-XXXXXX)" --address="$SWEEP_ADDRESS" --num-cpus="$cpus" \
    --object-store-memory=$(((128 + 32 * cpus) * 1024 * 1024))
}
export -f ray_node worker_node

# Only what this script started is ended: `ray stop` would end your other jobs on the node too.
driver='' workers='' head=''
# shellcheck disable=SC2317
finish() {
  trap '' TERM INT
  for process in $driver $workers $head; do
    kill "$process" 2>/dev/null || true
    wait "$process" 2>/dev/null || true
  done
}
trap finish EXIT
trap 'exit 1' TERM INT

# The head solves no points. Its own HOME holds the file that keeps Ray from asking cloud
# metadata addresses where it is running.
folder=$(mktemp -d /tmp/ray-XXXXXX)
echo 'provider: {type: local}' >"$folder/ray_bootstrap_config.yaml"
user_base=$(python -c 'import site; print(site.getuserbase())')
HOME=$folder PYTHONUSERBASE=$user_base ray_node "$folder" --head --num-cpus=0 \
  --node-ip-address="$head_ip" --port="$head_port" --ray-client-server-port="$client_port" \
  --include-dashboard=false --object-store-memory=$((1024 * 1024 * 1024)) &
head=$!
until [ -e "$folder/ray_current_cluster" ]; do
  kill -0 "$head" 2>/dev/null || { echo "Ray's head did not start." >&2; exit 1; }
  sleep 0.2
done

srun --nodes="$SLURM_JOB_NUM_NODES" --ntasks="$SLURM_JOB_NUM_NODES" --ntasks-per-node=1 \
  ${SLURM_CPUS_PER_TASK:+--cpus-per-task="$SLURM_CPUS_PER_TASK"} \
  --export=ALL --no-kill --kill-on-bad-exit=0 --wait=0 bash -c worker_node &
workers=$!

sweep run --address "$SWEEP_ADDRESS" "$@" &
driver=$!
while kill -0 "$driver" 2>/dev/null; do
  kill -0 "$workers" 2>/dev/null || { echo "Every Ray worker node has ended." >&2; exit 1; }
  sleep 0.5
done
status=0
wait "$driver" || status=$?
driver=''
exit "$status"
