#!/bin/sh
# Packs what a guest needs until it can see the host's files: busybox, a few modules and init.

# make_initramfs KERNEL TOOLS FILE INIT
make_initramfs() (
  tree=$3.tree
  rm -rf "$tree"
  mkdir -p "$tree/bin" "$tree/modules"
  cp "$2/usr/bin/busybox" "$tree/bin"
  cp "$4" "$tree/init"
  /sbin/modprobe --config /dev/null --dirname "$1" --set-version "$(release_of "$1")" --show-depends \
    --all virtio_pci 9pnet_virtio 9p overlay virtio_blk virtio_console ext4 >"$tree/needed"
  cd "$tree" || exit
  awk '$1 == "insmod" { sub(/^insmod /, ""); sub(/ +$/, ""); if (!seen[$0]++) print }' needed |
    while read -r module; do
      name=${module##*/}
      case $module in
        *.xz) xz -dc "$module" ;;
        *.zst) zstd -dc "$module" ;;
        *) cat "$module" ;;
      esac >"modules/$name"
      echo "$name"
    done >modules/order
  find . | cpio --create --format=newc --quiet >"$3"
)
