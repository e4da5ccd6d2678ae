# shellcheck shell=bash disable=SC2034 # the caller reads what these functions set
# The partitions of a disk image. Positions and sizes are in sectors of 512 bytes.

# copy_image STOCK COPY
copy_image() {
  case $(head -c 4 "$1" | od -An -tx1 | tr -d ' ') in
    fd377a58) xz --decompress --stdout "$1" > "$2" || fail "$1 is damaged; download it again" 2 ;;
    1f8b*) gzip --decompress --stdout "$1" > "$2" || fail "$1 is damaged; download it again" 2 ;;
    504b0304) fail "$1 is a zip archive; unpack it and give the .img file" 2 ;;
    514649fb) fail "$1 is a qcow2 image; convert it with: qemu-img convert -O raw $1 stock.img" 2 ;;
    *) cp --sparse=always --no-preserve=mode "$1" "$2" ;;
  esac
  if tar --list --file "$2" disk.raw &> /dev/null; then
    tar --extract --sparse --file "$2" --directory "$(dirname "$2")" disk.raw
    mv "$(dirname "$2")/disk.raw" "$2"
  fi
}

# Sets root_number, root_start, root_sectors and boot_start. Partitions are known by content, since their numbers
# differ: the root is 2 on Raspberry Pi OS and 1 on Debian's GPT images, where the boot partition is 15.
find_partitions() {
  local number start sectors
  root_sectors=0 boot_start='' last_start=0
  while read -r number start sectors; do
    [ $(((start + sectors) * 512)) -le "$(stat -c %s "$1")" ] || fail "the stock image is cut short; download it again" 2
    [ "$start" -lt "$last_start" ] || last_start=$start
    case $(blkid --probe --offset $((start * 512)) --size $((sectors * 512)) --output value --match-tag TYPE "$1") in
      vfat) boot_start=${boot_start:-$start} ;;
      ext4) [ "$sectors" -lt "$root_sectors" ] || root_number=$number root_start=$start root_sectors=$sectors ;;
    esac
  done < <(partx --raw --noheadings --output NR,START,SECTORS "$1" 2> /dev/null)
  [[ $root_sectors -gt 0 && -n $boot_start ]] ||
    fail "the stock image must be a whole disk with a FAT boot partition and an ext4 root, and this one is not" 2
}

# add_state_partition IMAGE MIB. Sets state_start. The new partition goes in front of the root, which keeps its
# number and stays last on the disk: every stock image grows its root to the end of the card at first boot.
add_state_partition() {
  local sectors=$(($2 * 2048)) quietly=(--quiet --no-reread --no-tell-kernel --wipe never --wipe-partitions never)
  [ "$root_start" -eq "$last_start" ] || fail "the root is not the last partition of the stock image, so no state partition can be added" 2
  state_start=$root_start root_start=$((root_start + sectors))
  head -c $((state_start * 512)) "$1" > "$1.new"
  dd if="$1" of="$1.new" bs=1M skip=$((state_start * 512)) seek=$((root_start * 512)) \
    iflag=skip_bytes oflag=seek_bytes conv=sparse status=none
  mv "$1.new" "$1"
  if [ "$(blkid --probe --output value --match-tag PTTYPE "$1")" = gpt ]; then
    sfdisk "${quietly[@]}" --relocate gpt-bak-std "$1" 2> /dev/null
  fi
  echo "$root_start,$root_sectors" | sfdisk "${quietly[@]}" -N "$root_number" "$1"
  echo "$state_start,$sectors,L" | sfdisk "${quietly[@]}" --append "$1"
}
