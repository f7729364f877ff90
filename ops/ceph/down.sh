#!/bin/bash
# Stops the Ceph that up.sh started in DIR. Its data stays.
set -euo pipefail

readonly GRACE_SECONDS=30
state=$(realpath "${1:?Usage: $0 DIR}")

# Process ids are reused, so a process counts as the daemon only while it writes to the daemon's log.
is_running() { [[ $(readlink "/proc/$pid/fd/1") == "$state/log/$daemon.out" ]]; }

for daemon in radosgw ceph-osd ceph-mon; do
  record=$state/run/$daemon.pid
  [[ -e $record ]] || continue
  pid=$(<"$record")
  if is_running; then kill "$pid"; fi
  deadline=$((SECONDS + GRACE_SECONDS))
  while is_running && ((SECONDS < deadline)); do sleep 0.25; done
  if is_running; then kill -KILL "$pid"; fi
  rm "$record"
done
