#!/bin/sh
# Unpacks Debian packages into a cache. Nothing there is installed, and no package's scripts run.
: "${support:?}"

cache=${WHOFS_GUEST_CACHE:-/var/cache/whofs-guests}

# A new machine's package lists may be empty, and old ones name files that are gone.
update_lists_once() {
  [ ! -e "${scratch:?}/lists-updated" ] || return 0
  apt-get -qq update >&2 || say "some package lists could not be updated"
  : >"$scratch/lists-updated"
}

# fill_cache ENTRY FINISH PACKAGE...: the command FINISH gets the unpacked tree. The entry appears
# whole or not at all, so that an interrupted or a concurrent run does no harm.
fill_cache() (
  entry=$1 finish=$2
  shift 2
  say "fetching $* into $entry"
  mkdir -p "$cache"
  partial=$(mktemp -d "$cache/partial.XXXXXX")
  # shellcheck disable=SC2016 # it is expanded at the exit
  on_exit 'rm -rf "$partial"'
  cd "$partial" || exit
  apt-get -qq -o APT::Sandbox::User=root download "$@" >&2 || fail "apt could not download $*"
  mkdir -p tree/usr
  for archive in ./*.deb; do
    dpkg-deb --extract "$archive" tree
  done
  # Older packages keep files outside /usr, where a guest has only links.
  for directory in bin sbin lib; do
    [ -d "tree/$directory" ] || continue
    cp -al "tree/$directory" tree/usr
    rm -r "tree/${directory:?}"
  done
  ln -s usr/lib tree/lib
  "$finish" "$partial/tree"
  mv -T tree "$entry" || [ -d "$entry" ]
)

# Prints the directory that holds the guests' own packages, and what the host lacks of their needs.
fetch_guest_tools() {
  # shellcheck disable=SC2046 # one word a package
  set -- $(sed 's/#.*//' "$support/packages")
  entry=$cache/tools-$(echo "$@" | cksum | cut -d ' ' -f 1)
  if [ ! -d "$entry" ]; then
    update_lists_once
    plan=$(LC_ALL=C apt-get --simulate install --no-install-recommends --no-upgrade "$@") ||
      fail "apt does not offer $*; enable the distribution's main and universe sources"
    # shellcheck disable=SC2046 # one word a package
    fill_cache "$entry" true $({ printf '%s\n' "$@" && echo "$plan" | awk '$1 == "Inst" { print $2 }'; } | sort -u)
  fi
  echo "$entry"
}
