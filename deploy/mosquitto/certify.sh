#!/bin/bash
# Issues and revokes TLS certificates of a private authority, which it makes on first use.
# All files go in the current folder. Keep it: revoking needs ca.key and issued/.
set -euo pipefail
shopt -s nullglob
umask 077

readonly DAYS=9125             # 25 years: an expired certificate would cost a climb up every tower
readonly SINCE=19700101000000Z # a board with no real-time clock starts in the past

# Python 3.13 refuses a chain that lacks the key usage or the key identifiers.
# shellcheck disable=SC2016 # openssl expands these
readonly CONFIG='
[ca]
default_ca = edge_pf
[edge_pf]
database = issued/index
new_certs_dir = issued
certificate = ca.crt
private_key = ca.key
default_md = sha256
rand_serial = yes
unique_subject = no
policy = any_name
[any_name]
commonName = supplied
[authority]
basicConstraints = critical, CA:TRUE
keyUsage = critical, keyCertSign, cRLSign
subjectKeyIdentifier = hash
[client]
basicConstraints = CA:FALSE
authorityKeyIdentifier = keyid
extendedKeyUsage = clientAuth
[broker]
basicConstraints = CA:FALSE
authorityKeyIdentifier = keyid
extendedKeyUsage = serverAuth
subjectAltName = $ENV::ADDRESS
'

fail() {
    echo "$2" >&2
    exit "$1"
}

# openssl talks even when all is well.
quietly() {
    local said
    said=$("$@" 2>&1) || fail 1 "$said"
}

authority() {
    quietly env ADDRESS="${address-}" openssl ca -batch -utf8 -config <(echo "$CONFIG") "$@"
}

field() {
    openssl x509 -in "$2" -noout "-$1" -nameopt utf8,sep_comma_plus | cut -d= -f2-
}

# The copy in issued/ can still be revoked after a new certificate has taken the file's name.
remember() {
    if [[ -e $1 ]]; then cp "$1" "issued/$(field serial "$1").pem"; fi
}

issue() {
    local kind=$1 name=$2 file=$3
    shift 3
    remember "$file.crt"
    quietly openssl req -new -utf8 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -config /dev/null \
        -subj "/CN=${name//\//\\/}" -keyout "$file.key" -out issued/request
    authority -in issued/request -out "$file.crt" -notext -extensions "$kind" -startdate "$SINCE" -days "$DAYS" "$@"
    rm issued/request
    chmod 644 "$file.crt"
}

revoke() {
    local login=$1 certificate count=0
    remember "${login//\//-}.crt"
    for certificate in issued/*.pem; do
        [[ $(field subject "$certificate") == "CN=$login" ]] || continue
        count=$((count + 1))
        grep -q "^R.*$(field serial "$certificate")" issued/index || authority -revoke "$certificate"
    done
    ((count)) || fail 1 "This authority has no certificate for $login. If you have a copy, put it here as ${login//\//-}.crt."
}

case $#:${1-} in
    2:broker | 2:client) ;;
    2:revoke) [[ -e ca.key ]] || fail 1 "There is no ca.key here; run this in the authority's folder." ;;
    *) fail 2 "Usage: certify.sh broker HOST | certify.sh client LOGIN | certify.sh revoke LOGIN" ;;
esac

mkdir -p issued
touch issued/index
[[ -e ca.crt ]] || issue authority "edge-pf authority" ca -selfsign

case $1 in
    broker)
        if [[ $2 =~ ^[0-9.]+$ || $2 == *:* ]]; then address=IP:$2; else address=DNS:$2; fi
        issue broker "$2" broker
        outcome="Wrote broker.crt and broker.key"
        ;;
    client)
        issue client "$2" "${2//\//-}"
        outcome="Wrote ${2//\//-}.crt and ${2//\//-}.key"
        ;;
    revoke)
        revoke "$2"
        outcome="Revoked every certificate of $2. Install ca.crl on each broker, and restart it."
        ;;
esac
authority -gencrl -crl_lastupdate "$SINCE" -crldays "$DAYS" -out ca.crl
chmod 644 ca.crl
echo "$outcome"
