#!/usr/bin/env bash
# Starts a one-node Slurm, and runs check.py against it. Usage, as root on Debian: run.sh PYTHON
#
# It all happens in private mount, network and process namespaces. The machine's own /etc/slurm is
# hidden rather than written, only loopback exists, and the daemons end with this script.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
python=$(cd "$(dirname "$1")" && pwd)/$(basename "$1")

if [ "${2:-}" != inside ]; then
    if [ "$(id -u)" != 0 ]; then
        echo "The Slurm test needs root: sudo make test-slurm" >&2
        exit 2
    fi
    if ! command -v slurmctld >/dev/null && [ -e /etc/slurm/slurm.conf ]; then
        echo "This machine belongs to a Slurm cluster. Run the test on another." >&2
        exit 2
    fi
    for program in slurmctld slurmd sbatch munged ip; do
        if ! command -v "$program" >/dev/null; then
            apt-get update -qq
            DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
                slurmctld slurmd slurm-client munge iproute2
            break
        fi
    done
    work=$(mktemp -d)
    trap 'rm -rf "$work"' EXIT
    unshare --mount --net --uts --pid --fork --kill-child --mount-proc "$0" "$python" inside "$work"
    exit
fi

work=$3
chmod 755 "$work"
mkdir -p "$work/state" "$work/spool" "$work/study"
hostname localhost
ip link set lo up
# Slurm resolves names only when some address other than 127.0.0.1 is configured.
ip address add 127.0.0.2/8 dev lo
mount -t tmpfs -o mode=755 tmpfs /etc/slurm
mount -t tmpfs -o mode=755 tmpfs /run
mkdir /run/munge

cat >/etc/slurm/slurm.conf <<CONF
ClusterName=plgd
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldLogFile=$work/slurmctld.log
SlurmdLogFile=$work/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
MinJobAge=3600
KillWait=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=3 RealMemory=8000 Features=zen
PartitionName=other Nodes=localhost Default=YES State=DOWN
PartitionName=chosen Nodes=localhost MaxTime=60
CONF

mungekey --create --keyfile "$work/munge.key"
munged --key-file "$work/munge.key" --log-file "$work/munge.log" --seed-file "$work/munge.seed" --force
slurmctld
slurmd -N localhost
for _ in $(seq 60); do
    if [ "$(sinfo --noheader --partition chosen --format %t 2>/dev/null)" = idle ]; then
        cd "$work/study"
        "$python" "$here/check.py"
        exit
    fi
    sleep 1
done
echo "Slurm did not start:" >&2
tail -n 20 "$work"/*.log >&2
exit 1
