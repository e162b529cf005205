#!/usr/bin/env bash
# Makes the certificates and accounts of the secured profile. It needs only OpenSSL.
set -euo pipefail

usage() {
  cat <<'TEXT'
usage: provision.sh DIR [--host NAME]... [--listen ADDRESS] [--port N]

  --host NAME       a further name or IPv4 address by which clients reach the broker
                    (localhost and 127.0.0.1 are always included)
  --listen ADDRESS  where the broker listens [default: 127.0.0.1]
  --port N          its port [default: 8883]

DIR must be new or empty. It gets:
  ca.crt                  the authority's certificate, for --broker-ca
  accounts/ROLE.password  one password for each role, for --broker-accounts
  broker/                 all that Mosquitto needs; start it there with -c mosquitto.conf
TEXT
}

refuse() {
  echo "error: $1" >&2
  echo "help: provision.sh --help shows the usage" >&2
  exit 2
}

# OpenSSL chatters on stderr, so its output is shown only when it fails.
quietly() {
  local output
  output=$("$@" 2>&1) || { echo "error: $1 $2 failed: $output" >&2; exit 3; }
}

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
folder='' listen=127.0.0.1 port=8883 names='DNS:localhost,IP:127.0.0.1'
while (($#)); do
  case $1 in
    -h | --help) usage; exit ;;
    --host | --listen | --port)
      [[ ${2:-} =~ ^[A-Za-z0-9._:-]+$ ]] || refuse "$1 needs a plain name, address or number"
      case $1 in
        --host) if [[ $2 =~ ^[0-9.]+$ ]]; then names+=",IP:$2"; else names+=",DNS:$2"; fi ;;
        --listen) listen=$2 ;;
        --port) port=$2 ;;
      esac
      shift ;;
    -*) refuse "unknown option $1" ;;
    *) [[ -z $folder ]] || refuse "give one folder"; folder=$1 ;;
  esac
  shift
done
[[ -n $folder ]] || refuse "give a folder"
[[ $port =~ ^[1-9][0-9]{0,4}$ && $port -le 65535 ]] || refuse "$port is not a port"
[[ ! -e $folder || -z $(ls -A "$folder") ]] || refuse "$folder is not empty, and its secrets may be in use"
command -v openssl >/dev/null || refuse "openssl is not installed"

# The folder alone keeps others out. Its files stay readable, because Mosquitto and the containers
# that mount single files run as users of their own.
mkdir -p "$folder"
chmod 700 "$folder"
cd "$folder"
umask 022
mkdir accounts broker
echo '*' >.gitignore

# The authority signs one certificate and its key is then destroyed, so there is none to steal.
trap 'rm -f ca.key ca.srl server.csr openssl.cnf' EXIT
cat >openssl.cnf <<TEXT
[req]
distinguished_name = subject
[subject]
[authority]
basicConstraints = critical, CA:true
keyUsage = critical, keyCertSign
subjectKeyIdentifier = hash
[server]
basicConstraints = critical, CA:false
keyUsage = critical, digitalSignature
extendedKeyUsage = serverAuth
authorityKeyIdentifier = keyid
subjectAltName = $names
TEXT
for key in ca.key broker/server.key; do
  quietly openssl ecparam -name prime256v1 -genkey -noout -out "$key"
done
chmod 644 broker/server.key
quietly openssl req -config openssl.cnf -x509 -sha256 -extensions authority -key ca.key \
  -subj '/CN=entrust authority' -days 825 -out ca.crt
quietly openssl req -config openssl.cnf -new -key broker/server.key -subj '/CN=entrust broker' -out server.csr
quietly openssl x509 -req -sha256 -in server.csr -CA ca.crt -CAkey ca.key -CAcreateserial \
  -extfile openssl.cnf -extensions server -days 825 -out broker/server.crt

# Mosquitto's salted SHA-512, which is enough for 192 random bits. printf is built into the shell,
# so no password appears on a command line.
while read -r role; do
  password=$(openssl rand -hex 24)
  salt=$(openssl rand -hex 6)
  printf '%s\n' "$password" >"accounts/$role.password"
  digest=$(printf '%s%s' "$password" "$salt" | openssl dgst -sha512 -binary | openssl base64 -A)
  printf '%s:$6$%s$%s\n' "$role" "$(printf '%s' "$salt" | openssl base64 -A)" "$digest" >>broker/passwords
done < <(sed -n 's/^user //p' "$here/roles.acl")

cp "$here/roles.acl" broker/
sed "s/^listener .*/listener $port $listen/" "$here/secured.conf" >broker/mosquitto.conf
echo "Made $folder: certificates for $names, valid for 825 days, and an account for each role."
