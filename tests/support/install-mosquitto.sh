#!/bin/sh
# Installs the broker and clients that the tests run, with whichever package manager this system has.
set -eu

has() { command -v "$1" >/dev/null; }
as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi; }

echo "The tests need mosquitto; installing it."
if has apt-get; then
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq mosquitto mosquitto-clients openssl
elif has dnf; then
    as_root dnf install -y mosquitto openssl
elif has pacman; then
    as_root pacman -S --needed --noconfirm mosquitto openssl
elif has brew; then
    brew install mosquitto
else
    echo "No known package manager: install mosquitto and its clients, and try again." >&2
    exit 1
fi
