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

# Installing qemu-user-static registers the emulator only where systemd runs, so do it here if need be.
allow_arm64_programs() {
  local table=/proc/sys/fs/binfmt_misc rule=/usr/lib/binfmt.d/qemu-aarch64.conf
  [ "$(uname -m)" != aarch64 ] || return 0
  [ -e $table/register ] || mount -t binfmt_misc binfmt_misc $table
  [ ! -e $table/qemu-aarch64 ] || return 0
  [ -e $rule ] || fail "this machine cannot run arm64 programs. Install with: sudo apt-get install qemu-user-static" 2
  cat $rule > $table/register
}
