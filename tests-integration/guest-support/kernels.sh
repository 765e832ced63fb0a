#!/bin/sh
# Chooses among the distribution's kernels, and fetches them into the cache.

# These are the kernels of Debian 12 and 13, oldest first. Debian 12 offers both.
wanted_series='6.1 6.12'

# Prints the release of every ordinary kernel that apt offers, oldest first. Debian's end in the
# architecture and Ubuntu's in "generic"; cloud and real-time kernels are left out.
offered_releases() {
  apt-cache pkgnames linux-image- |
    sed -nE "s/^linux-image-([0-9]+\.[0-9]+\.[0-9]+(-[0-9]+|\+deb[0-9+]+)?-($(dpkg --print-architecture)|generic))\$/\1/p" |
    sort -V
}

offered_series() {
  offered_releases | cut -d . -f 1,2 | uniq
}

is_cached() {
  [ -d "${cache:?}/linux-$1" ]
}

# Prints those of the wanted series that can be had, or else the oldest that can.
default_series() {
  set --
  for series in $wanted_series; do
    if is_cached "$series" || offered_series | grep -qxF "$series" ||
      { update_lists_once && offered_series | grep -qxF "$series"; }; then
      set -- "$@" "$series"
    else
      say "apt offers no Linux $series here, so it goes untested"
    fi
  done
  [ $# -gt 0 ] || set -- "$(offered_series | head -n 1)"
  [ -n "$1" ] || fail "apt offers no kernel to boot; enable the distribution's main source"
  echo "$@"
}

# Prints the directory that holds the newest kernel of the series $1, as of its first use.
fetch_kernel() {
  if ! is_cached "$1"; then
    update_lists_once
    release=$(offered_releases | awk -v prefix="$1." 'index($0, prefix) == 1' | tail -n 1)
    [ -n "$release" ] || fail "apt offers no Linux $1 here; it has: $(offered_series | paste -sd ' ')"
    # Ubuntu keeps the modules in packages of their own.
    modules=$(apt-cache pkgnames linux-modules- | grep -xF -e "linux-modules-$release" -e "linux-modules-extra-$release" || :)
    # shellcheck disable=SC2086 # one word a package
    fill_cache "$cache/linux-$1" index_modules "linux-image-$release" $modules
  fi
  echo "$cache/linux-$1"
}

release_of() {
  ls "$1/lib/modules"
}

index_modules() {
  /sbin/depmod --basedir "$1" "$(release_of "$1")"
}
