#!/bin/bash
# Starts a throwaway Ceph on loopback for tests and benchmarks: one monitor, one OSD and the S3 gateway.
# It has no redundancy and no authentication between daemons: keep nothing of value in it.
#
#   up.sh DIR PORT    state goes in DIR and is reused; S3 listens on PORT, the monitor on PORT + 1
set -euo pipefail

readonly ACCESS_KEY=cistern SECRET_KEY=cistern-test-secret
readonly PATIENCE_SECONDS=120
readonly SPARSE_DISK_BYTES=$((20 << 30))

fail() {
  echo "$*" >&2
  exit 1
}

# Detaches a daemon and notes its process id for down.sh.
launch() {
  local daemon=$1
  setsid "$@" --foreground </dev/null &>"$state/log/$daemon.out" &
  echo $! >"$state/run/$daemon.pid"
}

wait_for() {
  local deadline=$((SECONDS + PATIENCE_SECONDS))
  while ! "$@" &>/dev/null; do
    ((SECONDS < deadline)) || fail "Gave up waiting for $1. Read $state/log, then run down.sh $state."
    sleep 0.25
  done
}

monitor_answers() { timeout 10 ceph mon stat; }
osd_is_up() { [[ $(timeout 10 ceph osd stat) == *" 1 up"* ]]; }
s3_answers() { curl --fail --silent --max-time 5 --noproxy '*' "http://127.0.0.1:$port/"; }
new_uuid() { cat /proc/sys/kernel/random/uuid; }

write_configuration() {
  cat >"$CEPH_CONF" <<CONF
[global]
fsid = $cluster
mon_host = $monitor
public_addr = 127.0.0.1
cluster_addr = 127.0.0.1
ms_bind_msgr1 = false

# Daemons trust each other.
auth_client_required = none
auth_cluster_required = none
auth_service_required = none
keyring = /dev/null
ms_mon_client_mode = crc

# Nothing is written outside the state folder.
run_dir = $state/run
admin_socket = $state/run/\$name.\$pid.asok
crash_dir = $state/log
log_file = $state/log/\$name.log
mon_cluster_log_file = $state/log/cluster.log

# One copy of everything, in few placement groups, so that pools are ready in seconds.
osd_crush_chooseleaf_type = 0
osd_pool_default_size = 1
osd_pool_default_min_size = 1
osd_pool_default_pg_autoscale_mode = off
osd_pool_default_pg_num = 8
osd_pool_default_pgp_num = 8

[mon]
mon_data = $state/mon
mon_data_avail_crit = 1

[osd]
osd_data = $state/osd
osd_objectstore = bluestore
bluestore_block_create = true
bluestore_block_size = $SPARSE_DISK_BYTES

[client.rgw]
rgw_data = $state/rgw
rgw_frontends = beast endpoint=127.0.0.1:$port tcp_nodelay=1
rgw_crypt_require_ssl = false
debug_rgw = 0/0

# The tests shorten the day of lifecycle rules, to see one act. -1 is a real day.
rgw_lc_debug_interval = ${LIFECYCLE_DAY_SECONDS:--1}
# Each of these workers adds a wait to every bucket of a pass.
rgw_lc_max_wp_worker = 1
CONF
}

format_monitor() {
  monmaptool --create --clobber --fsid "$cluster" --addv a "$monitor" "$state/monmap"
  ceph-mon --id a --mkfs --monmap "$state/monmap" --keyring ''
}

format_osd() {
  local uuid
  uuid=$(new_uuid)
  timeout 30 ceph osd new "$uuid" 0
  ceph-osd --id 0 --mkfs --osd-uuid "$uuid"
}

(($# == 2)) || fail "Usage: $0 DIR PORT"
for program in ceph ceph-mon ceph-osd radosgw curl; do
  command -v "$program" >/dev/null || fail "$program is missing: apt-get install ceph-mon ceph-osd radosgw curl"
done
mkdir -p "$1"/{mon,osd,rgw,run,log}
state=$(realpath "$1")
port=$2
monitor="[v2:127.0.0.1:$((port + 1))]"
export CEPH_CONF=$state/ceph.conf

[[ ! -e $state/run/ceph-mon.pid ]] || fail "A Ceph was started in $state. Run down.sh $state first."
for wanted in "$port" $((port + 1)); do
  [[ -z $(ss --no-header --listening --tcp "sport = :$wanted") ]] || fail "Port $wanted is in use."
done
[[ -s $state/cluster-id ]] || new_uuid >"$state/cluster-id"
cluster=$(<"$state/cluster-id")
write_configuration
trap 'echo "Ceph did not start. Read $state/log, then run down.sh $state." >&2' ERR

[[ -d $state/mon/store.db ]] || format_monitor &>>"$state/log/format.out"
launch ceph-mon --id a
wait_for monitor_answers

[[ -e $state/osd/ready ]] || format_osd &>>"$state/log/format.out"
launch ceph-osd --id 0
wait_for osd_is_up

launch radosgw --name client.rgw
wait_for s3_answers

if ! radosgw-admin user info --uid cistern &>/dev/null; then
  radosgw-admin user create --uid cistern --display-name Cistern --max-buckets 0 \
    --access-key "$ACCESS_KEY" --secret "$SECRET_KEY" >/dev/null
fi
echo "Ceph serves S3 on http://127.0.0.1:$port with key $ACCESS_KEY and secret $SECRET_KEY"
