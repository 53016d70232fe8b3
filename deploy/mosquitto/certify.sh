#!/bin/bash
# Issues a TLS certificate from a private authority, which it makes on first use. All files go in the current folder.
set -euo pipefail
umask 077

readonly DAYS=9125 # 25 years: an expired certificate would cost a climb up every tower
readonly NEW_KEY=(-x509 -days "$DAYS" -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -config /dev/null)

case $#:${1-} in
    2:broker)
        file=broker
        if [[ $2 =~ ^[0-9.]+$ || $2 == *:* ]]; then name=IP:$2; else name=DNS:$2; fi
        purpose=(-addext extendedKeyUsage=serverAuth -addext "subjectAltName=$name")
        ;;
    2:client)
        file=${2//\//-}
        purpose=(-addext extendedKeyUsage=clientAuth)
        ;;
    *)
        echo "Usage: certify.sh broker HOST | certify.sh client LOGIN" >&2
        exit 2
        ;;
esac

# Python 3.13 refuses a chain that lacks the key usage or the key identifiers.
if [[ ! -e ca.crt ]]; then
    openssl req "${NEW_KEY[@]}" -subj "/CN=edge-pf authority" -keyout ca.key -out ca.crt \
        -addext basicConstraints=critical,CA:TRUE -addext keyUsage=critical,keyCertSign,cRLSign \
        -addext subjectKeyIdentifier=hash
fi
openssl req "${NEW_KEY[@]}" -subj "/CN=${2//\//\\/}" -keyout "$file.key" -out "$file.crt" -CA ca.crt -CAkey ca.key \
    -addext basicConstraints=CA:FALSE -addext authorityKeyIdentifier=keyid "${purpose[@]}"
chmod 644 ca.crt "$file.crt"
echo "Wrote $file.crt and $file.key"
