# shellcheck shell=bash
# What a script needs of the machine on which it changes an arm64 image.

PATH=$PATH:/usr/sbin:/sbin

# fail MESSAGE [STATUS]
fail() {
  echo "${0##*/}: $1" >&2
  exit "${2:-1}"
}

need_root() {
  [ "$(id -u)" -eq 0 ] || fail "this needs root, to mount the image: run it with sudo" 2
}

# need PROGRAM:PACKAGE...
need() {
  local pair programs=() packages=()
  for pair; do
    command -v "${pair%:*}" > /dev/null || { programs+=("${pair%:*}"); packages+=("${pair#*:}"); }
  done
  [ ${#programs[@]} -eq 0 ] || fail "missing ${programs[*]}. Install with: sudo apt-get install ${packages[*]}" 2
}

# Starts the script again with mounts of its own, which end with it however it ends.
enter_private_mounts() {
  [ "${IMAGE_MOUNTS_OWNER:-}" = $$ ] || IMAGE_MOUNTS_OWNER=$$ exec unshare --mount --propagation private bash "$0" "$@"
}
