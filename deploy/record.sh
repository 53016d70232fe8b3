#!/bin/bash
# Records a few seconds from an ALSA device into a drop folder: record.sh FOLDER. recorder.env explains the variables.
#
# The file gets its name only once it is whole and on the disk, and the folder never grows beyond KEEP_MB.
set -euo pipefail
shopt -s nullglob
export LC_ALL=C

readonly FOLDER=${1:?give the drop folder}
readonly PART=$FOLDER/.recording.part # one name, so that recordings cut off by the power cannot pile up
: "${DEVICE:?name the ALSA device; arecord -L lists them}"
: "${RATE_HZ:=48000}" "${CHANNELS:=1}" "${FORMAT:=S16_LE}" "${LENGTH_S:=6}" "${KEEP_MB:=200}"

fail() { echo "record.sh: $*" >&2 && exit 1; }

for name in RATE_HZ CHANNELS LENGTH_S KEEP_MB; do
    [[ ${!name} =~ ^[1-9][0-9]{0,5}$ ]] || fail "$name must be a whole number above zero, not '${!name}'"
done
case $FORMAT in
    S16_LE) width=2 ;;
    S24_3LE) width=3 ;;
    S32_LE) width=4 ;;
    *) fail "FORMAT must be S16_LE, S24_3LE or S32_LE, not '$FORMAT'" ;;
esac
readonly HEADER_BYTES=44
bytes=$((HEADER_BYTES + RATE_HZ * LENGTH_S * CHANNELS * width))
room=$((KEEP_MB * 1000000 - bytes))
((room >= 0)) || fail "one recording takes $bytes bytes, which is more than KEEP_MB"

# Room is made first, so that a full disk recovers, and so that a clock set back cannot cost the new file its place.
rm -f "$PART"
recordings=("$FOLDER"/[0-9]*T[0-9]*Z.wav)
if ((${#recordings[@]})); then
    stat -c '%s %n' -- "${recordings[@]}" | tac | while read -r size path; do
        (((room -= size) >= 0)) || rm -f -- "$path"
    done
fi

trap 'rm -f "$PART"' EXIT
name=$(date -u +%Y%m%dT%H%M%SZ).wav
# An overrun leaves a gap in the samples, which would look like an impact.
arecord --quiet --fatal-errors --device "$DEVICE" --file-type wav --format "$FORMAT" --rate "$RATE_HZ" \
    --channels "$CHANNELS" --duration "$LENGTH_S" "$PART" || fail "could not record from $DEVICE"
# arecord ends with success when it is interrupted, and when the device has chosen another rate.
(($(stat -c %s "$PART") == bytes)) || fail "the recording is not $LENGTH_S s at $RATE_HZ Hz; can the device do that rate?"
sync "$PART"
mv "$PART" "$FOLDER/$name"
