# shellcheck shell=bash
# What the scripts share.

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

# Installs the S3 and Azure servers that the tests run, unless they are there.
install_cloud_servers() {
  local place=${XDG_CACHE_HOME:-$HOME/.cache}/shark-tests s3proxy=4.1.0 azurite=3.37.0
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
    command -v npm >/dev/null || install_packages nodejs npm
    npm install --prefix "$place" --no-audit --no-fund --no-package-lock --ignore-scripts \
      --loglevel=error "azurite@$azurite"
    touch "$place/azurite-$azurite.installed"
  fi
}
