# shellcheck shell=bash
# What the scripts share. Those that run Maven do so in the root of a checkout.

test_cache=${XDG_CACHE_HOME:-$HOME/.cache}/shark-tests
# shellcheck disable=SC2034 # The scripts that read this file use it.
release_1=56315e4aa3ac559da7a74f099ace3c3d8dddc75e

require_root() {
  if [ "$(id -u)" -ne 0 ]; then
    echo "The tests mount filesystems and act as other users. Run them as root." >&2
    exit 1
  fi
}

as_root() {
  if [ "$(id -u)" -eq 0 ]; then "$@"; else sudo "$@"; fi
}

is_installed() {
  [ "$(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null)" = installed ]
}

# Installs those of the given Debian packages that are missing, and says so.
install_packages() {
  local package missing=()
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian. Make sure that you have the likes of: $*" >&2
    return
  fi
  for package in "$@"; do
    # Later releases of Debian add t64 to the names of some libraries.
    is_installed "$package" || is_installed "${package}t64" || missing+=("$package")
  done
  if [ "${#missing[@]}" -gt 0 ]; then
    echo "Installing missing packages: ${missing[*]}"
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
      "${missing[@]}" >/dev/null
  fi
}

# Installs the given packages in a directory, or else those that its package.json names.
npm_install() {
  command -v npm >/dev/null || install_packages nodejs npm
  npm install --prefix "$1" --no-audit --no-fund --no-package-lock --ignore-scripts \
    --loglevel=error "${@:2}"
}

# Installs the S3 and Azure servers that the tests run, unless they are there.
install_cloud_servers() {
  local place=$test_cache s3proxy=4.1.0 azurite=3.37.0
  mkdir -p "$place"
  if [ ! -f "$place/s3proxy-$s3proxy.installed" ]; then
    echo "Installing s3proxy in $place"
    mvn -B -q -N org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy \
      "-Dartifact=org.gaul:s3proxy:$s3proxy:jar:jar-with-dependencies" \
      "-DoutputDirectory=$place" -Dmdep.stripVersion -Dmdep.stripClassifier -Dmdep.overWriteReleases
    touch "$place/s3proxy-$s3proxy.installed"
  fi
  if [ ! -f "$place/azurite-$azurite.installed" ]; then
    echo "Installing Azurite in $place"
    npm_install "$place" "azurite@$azurite"
    touch "$place/azurite-$azurite.installed"
  fi
}

# Puts SeaweedFS on the PATH, from conda-forge, unless it is there or micromamba is not.
install_seaweedfs() {
  local place=$test_cache/seaweedfs
  PATH=$PATH:$place/bin
  if ! command -v weed >/dev/null && command -v micromamba >/dev/null; then
    echo "Installing SeaweedFS in $place"
    micromamba create -q -y -p "$place" -c conda-forge seaweedfs
  fi
}

# Installs all that the tests in e2e run.
install_test_programs() {
  install_packages attr chromium curl dbench faketime fio fuse3 gcc git groff-base iproute2 \
    libc6-dev libfuse2 libisal2 liblmdb0 logrotate make python3 python3-h5py rsync sqlite3 \
    stress-ng systemd tcpdump vim-tiny
  # The test of Shark's own package needs dpkg to know of a Java.
  dpkg-query -W -f '${db:Status-Status} ${Provides}\n' |
    grep '^installed .*java17-runtime-headless' >/dev/null || install_packages default-jre-headless
  install_cloud_servers
}

# A build is over before the optimizing compiler has paid for itself.
maven() {
  MAVEN_OPTS="-XX:TieredStopAtLevel=1 -XX:+UseSerialGC ${MAVEN_OPTS:-}" mvn -B -ntp -T 2 "$@"
}

# Runs the tests that a pattern of Surefire's names. The other arguments go to Maven. Surefire must
# let modules without such a test pass, so this fails by itself if no module had one.
run_tests() {
  rm -rf ./*/target/surefire-reports
  maven -Dsurefire.failIfNoSpecifiedTests=false "-Dtest=$1" "${@:2}"
  if ! grep -qs '<testcase' ./*/target/surefire-reports/TEST-*.xml; then
    echo "There is no test called '$1'." >&2
    exit 1
  fi
}

# Runs a command that builds with -Pchecks. Java's linters see only what is compiled, so this first
# deletes the classes of every module in which any were made since such a build last succeeded.
with_linters() {
  local classes stamp=target/linted
  for classes in ./*/target/classes ./*/target/test-classes; do
    [ -d "$classes" ] || continue
    if [ ! -f "$stamp" ] || [ -n "$(find "$classes" -name '*.class' -newer "$stamp" -print -quit)" ]; then
      rm -rf "$classes"
    fi
  done
  "$@"
  mkdir -p target
  touch "$stamp"
}
