#!/bin/sh
# Sourced by the scripts that prepare a machine as root. They set $checkout first.
: "${checkout:?}"

policy=/usr/sbin/policy-rc.d

say() {
  printf '%s: %s\n' "${0##*/}" "$1" >&2
}

fail() {
  say "$1"
  exit 1
}

require_root() {
  [ "$(id -u)" -eq 0 ] || fail "this needs root; run it with sudo"
}

# Runs the command $1 when this shell ends, whether by success, failure or a signal.
on_exit() {
  # shellcheck disable=SC2064 # the command's name is meant to be filled in now
  trap "trap '' HUP INT PIPE TERM; $1" EXIT
  trap 'exit 129' HUP
  trap 'exit 130' INT
  trap 'exit 141' PIPE
  trap 'exit 143' TERM
}

# Here and below, a package is a name, or alternatives as in 'new-name|old-name'.
is_installed() {
  for name in $(echo "$1" | tr '|' ' '); do
    dpkg-query -W -f '${db:Status-Status}\n' "$name" 2>/dev/null | grep -qx installed && return
  done
  return 1
}

first_available() {
  for name in $(echo "$1" | tr '|' ' '); do
    LC_ALL=C apt-cache policy "$name" | grep -q 'Candidate: [^(]' && echo "$name" && return
  done
  fail "apt does not offer $1; enable the distribution's main and universe sources"
}

# Debian's packages start their daemons unless this policy forbids it.
forbid_services() {
  [ ! -e "$policy" ] || [ -e "$policy.whofs" ] || mv "$policy" "$policy.whofs"
  on_exit allow_services
  printf '#!/bin/sh\nexit 101\n' >"$policy"
  chmod 755 "$policy"
}

allow_services() {
  rm -f "$policy"
  [ ! -e "$policy.whofs" ] || mv "$policy.whofs" "$policy"
}

install_missing() (
  for package do
    shift
    is_installed "$package" || set -- "$@" "$package"
  done
  [ $# -gt 0 ] || exit 0
  command -v apt-get >/dev/null || fail "there is no apt here; install these by hand: $*"
  apt-get -qq update || say "some package lists could not be updated"
  for package do
    shift
    name=$(first_available "$package") || exit
    set -- "$@" "$name"
  done
  say "installing $* (no service is started)"
  forbid_services
  DEBIAN_FRONTEND=noninteractive NEEDRESTART_SUSPEND=1 apt-get -qq -o DPkg::Lock::Timeout=300 \
    install --no-install-recommends --no-remove --no-upgrade "$@" </dev/null >/dev/null ||
    fail "apt could not install $*; correct what it reports and try again"
)

# Sets JAVA_HOME to a JDK of version 17 or later: the default one, if that will do.
find_jdk() {
  javac=$(readlink -f "$(command -v javac)") || javac=
  for home in "${JAVA_HOME-}" "${javac%/bin/javac}" /usr/lib/jvm/*; do
    if [ -x "$home/bin/javac" ] && grep -Eqs '^JAVA_VERSION="(1[7-9]|[2-9][0-9])' "$home/release"; then
      export JAVA_HOME="$home"
      return
    fi
  done
  return 1
}

# Installs what building and mounting need, and the packages given.
install_tools() {
  find_jdk || set -- 'openjdk-17-jdk-headless|default-jdk-headless' "$@"
  command -v mvn >/dev/null || set -- maven "$@"
  command -v fusermount >/dev/null || set -- fuse3 "$@"
  /sbin/ldconfig -p | grep -q 'libfuse\.so\.2 ' || set -- 'libfuse2t64|libfuse2' "$@"
  command -v clang >/dev/null || set -- clang "$@"
  install_missing libbpf-dev "$@"
  find_jdk || fail "no JDK of version 17 or later; install one, or point JAVA_HOME at it"
}

return_build_to_owner() {
  [ ! -e "$checkout/target" ] || chown -hR --from=0 --reference="$checkout" "$checkout/target"
}

maven() (
  on_exit return_build_to_owner
  cd "$checkout" && mvn --batch-mode --no-transfer-progress "$@"
)

# Builds whofs and its tests, with what running those without Maven takes, unless $1 is newer than the other paths.
build_tests_if_older_than() (
  cd "$checkout" || exit
  built=$1
  shift
  [ ! -e "$built" ] || [ -n "$(find "$@" -newer "$built" -print -quit)" ] || exit 0
  say "building"
  rm -rf target/guest-libraries
  maven --quiet -Dquick -Dmaven.test.skip=false -DskipTests package \
    dependency:copy-dependencies@guest-libraries dependency:build-classpath@test-classpath >&2
)

# Installs what building and every test need.
install_test_tools() {
  # shellcheck disable=SC2046 # one word a package
  install_tools $(sed 's/#.*//' "$checkout/tests-integration/packages")
}
