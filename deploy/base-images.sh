#!/usr/bin/env bash
# Makes base images from the Debian packages installed here, for a machine that can pull none:
#   PREFIX-runtime    glibc and libgcc, for the Dockerfile's RUNTIME_IMAGE
#   PREFIX-mosquitto  Mosquitto, for the Compose file's MOSQUITTO_IMAGE
set -euo pipefail

prefix=${1:?usage: base-images.sh PREFIX}

# Imports the given programs or libraries, with all that they link to, as an image.
import() {
  local name=$1
  shift
  { printf '%s\n' "$@"; ldd "$@" | grep -o '/[^ :]*'; } | sed 's|^/||' | sort -u |
    tar --create --dereference --hard-dereference --directory / --files-from - |
    docker import --change 'ENV PATH=/usr/local/bin:/usr/sbin:/usr/bin' --change "LABEL base=$name" - "$name" >/dev/null
  echo "$name"
}

[[ -x /usr/sbin/mosquitto ]] || { echo "error: Debian's mosquitto package is not installed" >&2; exit 2; }
mapfile -t libraries < <(dpkg --listfiles libc6 libgcc-s1 | grep -E '/lib(c|m|gcc_s)\.so\.[0-9]+$')
import "$prefix-runtime" "${libraries[@]}"
import "$prefix-mosquitto" /usr/sbin/mosquitto
