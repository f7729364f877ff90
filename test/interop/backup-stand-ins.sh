# Stand-ins for what the steps in docs/backup.md need of systemd and Docker. $MACHINE is the folder that stands for /.

cistern() { node "$MACHINE/opt/cistern/dist/src/cli/bin.cjs" "$@"; }

# runuser -u USER -- COMMAND
runuser() { "${@:4}"; }

systemctl() {
  echo "systemctl $*"
  [[ $* == "start cistern-backup" ]] || return 0
  local unit=$MACHINE/etc/systemd/system/cistern-backup.service
  env $(sed -n 's/^Environment=//p' "$unit") $(sed -n 's/^ExecStart=//p' "$unit")
}

# "run" runs the command here, with each mounted path turned into its source.
docker() {
  [[ $1 == run ]] || { echo "docker $*" && return; }
  local program=cistern words=() edits=()
  shift
  until [[ $1 == cistern ]]; do
    case $1 in
      --rm) shift ;;
      --entrypoint) program=$2 && shift 2 ;;
      -v)
        local source=${2%:*}
        [[ $source == /* ]] || source=$MACHINE/volumes/$source
        edits+=(-e "s#(^| )${2#*:}\\b#\\1$source#g")
        shift 2
        ;;
      *) echo "docker run: no stand-in for $1" >&2 && return 1 ;;
    esac
  done
  for word in "${@:2}"; do words+=("$(sed -E "${edits[@]}" <<<"$word")"); done
  CISTERN_DATA=$(sed -E "${edits[@]}" <<<"/data") "$program" "${words[@]}"
}
