#!/bin/bash
# Installs, upgrades or removes edge-pf as a service. It runs from an unpacked bundle and needs no network.
#
# A new release is built and tried beside the running one, and takes over by the rename of one link. From the moment
# the services stop until they have proved themselves on the new release, any exit puts the old release back.
set -euo pipefail
shopt -s nullglob
umask 022
export PATH=/usr/sbin:/usr/bin:/sbin:/bin LC_ALL=C.UTF-8

BUNDLE=$(dirname "$(readlink -f "$0")")
readonly BUNDLE
readonly PREFIX=/opt/edge-pf
readonly UNIT_DIR=/usr/local/lib/systemd/system
readonly COMMAND=/usr/local/bin/edge-pf
readonly RECORDER=edge-pf-record # the gateway's; one instance for each /etc/edge-pf/record-NAME.env
readonly PROBATION_S=10 # how long a restarted service must stay up

# A service's name is also that of its user, its unit, and its folders in /etc and /var/lib.
readonly SERVICES=(edge-pf edge-pf-hub)
declare -rA CONFIG=(["edge-pf"]=edge-pf.toml ["edge-pf-hub"]=hub.env)
declare -rA SET_UP=(["edge-pf"]="run sudo edge-pf init" ["edge-pf-hub"]="edit /etc/edge-pf-hub/hub.env")

services=() # installed, or to be installed
running=()  # those that ran before the upgrade, and so must run after it
copied=()   # those whose state has been copied in full
old=        # the release in use at the start, if any
new=        # the release to use from now on

usage() {
    cat <<END
Usage: sudo ./install.sh [OPTION]

With no option, upgrades what is installed, or else installs the gateway.
  --gateway     install the gateway
  --hub         install the hub
  --uninstall   remove the programs and units; keep config and state
  --purge       remove config, state and recordings too
END
}

main() {
    (($# <= 1)) || refuse "give one option at a time (see --help)"
    case ${1-} in
        "") install_or_upgrade ;;
        --gateway) install_or_upgrade edge-pf ;;
        --hub) install_or_upgrade edge-pf-hub ;;
        --uninstall) uninstall ;;
        --purge) purge ;;
        -h | --help) usage ;;
        *) refuse "unknown option $1 (see --help)" ;;
    esac
}

say() { echo "$*" || true; } # the terminal may be gone, and that must not stop a rollback
fail() { say "install.sh: $*" >&2 && exit 1; }
refuse() { say "install.sh: $*" >&2 && exit 2; }

take_charge() {
    ((EUID == 0)) || refuse "run this as root, with sudo"
    [[ -d /run/systemd/system ]] || refuse "this machine is not running systemd"
    exec 9>/run/edge-pf-install.lock
    flock --nonblock 9 || fail "another install.sh is running"
}

install_or_upgrade() {
    take_charge
    check_bundle
    local service
    for service in "${SERVICES[@]}"; do
        if [[ $service == "${1-}" || -e $UNIT_DIR/$service.service ]]; then services+=("$service"); fi
    done
    ((${#services[@]})) || services=(edge-pf)
    if [[ -d $PREFIX/current ]]; then old=$(readlink -f $PREFIX/current); fi

    trap remove_unused_releases EXIT
    if [[ -n $old && $(<"$old/fingerprint") == "$(fingerprint)" ]] && self_test "$old" 2>/dev/null; then
        new=$old
    else
        build_release
    fi
    for service in "${services[@]}"; do prepare_service "$service"; done
    if [[ $new == "$old" ]]; then activate "$new"; else take_over; fi
    say "$("$COMMAND" --version) is installed."
    for service in "${services[@]}"; do start_if_configured "$service"; done
    if ! grep -qsw memory /sys/fs/cgroup/cgroup.controllers; then
        say "This kernel cannot cap memory. On a Pi, add cgroup_enable=memory to /boot/firmware/cmdline.txt and reboot."
    fi
}

# A 32-bit Raspberry Pi OS often runs on a 64-bit kernel, so uname alone would mislead.
target() {
    python3 -Ic 'import os, sys
print(os.uname().machine if sys.maxsize > 2**32 else "32-bit", "Python %d.%d" % sys.version_info[:2])'
}

fingerprint() { echo "$(target) $(sha256sum <"$BUNDLE/SHA256SUMS")"; }

check_bundle() {
    [[ -d $BUNDLE/wheels ]] || refuse "$BUNDLE is not a bundle; build one with 'make bundle', and run its install.sh"
    (cd "$BUNDLE" && sha256sum --check --quiet SHA256SUMS) || refuse "the bundle is damaged; copy it again"
    command -v python3 >/dev/null || refuse "Python is missing; install Debian's python3 package"
    [[ $(target) != 32-bit* ]] || refuse "this system is 32-bit, and onnxruntime needs a 64-bit one"
    grep -qxF "$(target)" "$BUNDLE/targets.txt" ||
        refuse "this machine is $(target), but the bundle is for $(paste -sd, "$BUNDLE/targets.txt")"
}

build_release() {
    say "Unpacking the release"
    remove_unused_releases
    mkdir -p $PREFIX
    new=$(mktemp -d $PREFIX/release-XXXXXX)
    chmod 755 "$new"
    # Debian packages pip and ensurepip apart from Python, so pip runs straight from its wheel.
    python3 -Im venv --without-pip "$new"
    local pip=("$BUNDLE"/wheels/pip-*.whl)
    PIP_CONFIG_FILE=/dev/null "$new/bin/python" -I "${pip[-1]}/pip" --isolated install --quiet --no-cache-dir \
        --no-compile --no-index --find-links "$BUNDLE/wheels" --requirement "$BUNDLE/requirements.txt" ||
        fail "could not unpack the wheels; nothing was changed"
    mkdir "$new/deploy"
    tar -cC "$BUNDLE" --exclude=./wheels . | tar -xC "$new/deploy" --no-same-owner --no-same-permissions
    chmod 755 "$new"/deploy/{edge-pf,*.sh} # a FAT memory stick keeps no modes
    fingerprint >"$new/fingerprint"
    self_test "$new" || fail "the release does not run on this machine; nothing was changed"
}

# Runs the extension and onnxruntime on this very processor. It also leaves bytecode for all that the services import,
# which they could not write themselves; compiling every file of every wheel would take several times as long.
self_test() {
    "$1/bin/python" -I - <<END
import edge_pf.cli.gateway.check, edge_pf.cli.gateway.reset, edge_pf.cli.gateway.run, edge_pf.cli.gateway.status
import edge_pf.cli.hub.serve
import edge_pf.gateway.service, edge_pf.gateway.sources.opcua.variable, edge_pf.hub.service, serial
from edge_pf.anfis import load_model
from edge_pf.prognosis import Monitor, Settings
from edge_pf.readings import Reading

monitor = Monitor(Settings(threshold=8.0), load_model())
for step in range(40):
    report, _ = monitor.update(Reading(600.0 * step, 2.0 + 0.01 * (step % 7)))
assert report.health in ("learning", "healthy") and not report.skipped, report
END
}

prepare_service() {
    local service=$1 config=/etc/$1/${CONFIG[$1]}
    systemd-sysusers --inline "u $service - \"$service service\" /var/lib/$service" 2>/dev/null ||
        fail "could not add the user $service"
    # Set-group-id, so that a password or key put here later belongs to the service's group.
    install -d -m 2750 -g "$service" "/etc/$service"
    [[ -e $config ]] || install -m 640 -g "$service" "$BUNDLE/${CONFIG[$service]}" "$config"
    # Also mends a config that was put there before its group existed.
    chgrp -R "$service" "/etc/$service"
    chmod -R g+rX "/etc/$service"
    install -d -m 700 -o "$service" -g "$service" "/var/lib/$service"
}

take_over() {
    local service
    for service in "${services[@]}"; do
        if systemctl is-active --quiet "$service"; then running+=("$service"); fi
    done
    # The old release, once stopped, could not start again on a config that has been broken since it was loaded.
    if [[ " ${running[*]} " == *" edge-pf "* ]]; then
        "$new/deploy/edge-pf" check --offline >/dev/null ||
            fail "the new release does not accept the gateway's config; the old one is still running"
    fi
    trap '' HUP PIPE # a dropped SSH link must not leave the job half done
    trap roll_back EXIT
    for service in "${running[@]}"; do
        say "Stopping $service"
        systemctl stop "$service"
        set_state_aside "$service"
    done
    activate "$new"
    # One that was still starting, or failing to, must let go of the old release too.
    systemctl try-restart --no-block "${services[@]}"
    for service in "${running[@]}"; do
        start "$service" || fail "$service does not stay up on the new release"
    done
    trap remove_unused_releases EXIT
    for service in "${running[@]}"; do rm -rf "/var/lib/$service.before-upgrade"; done
}

set_state_aside() {
    local copy=/var/lib/$1.before-upgrade
    rm -rf "$copy"
    cp -aT "/var/lib/$1/" "$copy" || { rm -rf "$copy" && fail "no room for a copy of /var/lib/$1"; }
    copied+=("$1")
}

activate() {
    local service unit
    sync # the release is on the card before anything points at it
    ln -sfn "$1" $PREFIX/next
    mv -T $PREFIX/next $PREFIX/current
    ln -sfn $PREFIX/current/deploy/edge-pf $COMMAND
    for service in "${services[@]}"; do
        for unit in "$1/deploy/systemd/$service"{.service,-record@.*}; do
            install -D -m 644 "$unit" "$UNIT_DIR/$service.next"
            sync "$UNIT_DIR/$service.next"
            mv "$UNIT_DIR/$service.next" "$UNIT_DIR/${unit##*/}"
        done
    done
    sync
    systemctl daemon-reload
}

# Succeeds if the service reports ready, and the same process still runs at the end of its probation.
start() {
    say "Starting $1"
    if systemctl restart "$1" 2>/dev/null; then
        local invocation
        invocation=$(systemctl show -P InvocationID "$1")
        sleep $PROBATION_S
        systemctl is-active --quiet "$1" && [[ $(systemctl show -P InvocationID "$1") == "$invocation" ]] && return
    fi
    journalctl --no-pager --output cat --lines 8 --unit "$1" >&2 || true
    return 1
}

roll_back() {
    set +e
    trap '' INT TERM
    [[ -n $old ]] || return
    say "Going back to the old release"
    local service copy
    for service in "${running[@]}"; do systemctl stop "$service"; done
    activate "$old"
    for service in "${running[@]}"; do
        copy=/var/lib/$service.before-upgrade
        # The state as it stands comes first, since it holds whatever the new release has published. The copy is
        # for when the new release has converted it to a format that the old one refuses.
        if ! start "$service" && [[ " ${copied[*]} " == *" $service "* ]]; then
            say "Restoring /var/lib/$service as it was before the upgrade"
            systemctl stop "$service"
            find "/var/lib/$service/" -mindepth 1 -delete
            cp -aT "$copy" "/var/lib/$service/" || continue # the copy is now all there is
            start "$service"
        fi
        rm -rf "$copy"
    done
    remove_unused_releases
    for service in "${running[@]}"; do say "$service is $(systemctl is-active "$service") on the old release."; done
}

remove_unused_releases() {
    local release
    for release in "$PREFIX"/release-*; do
        [[ $release -ef $PREFIX/current ]] || rm -rf "$release"
    done
}

# Only a service new to this machine is enabled and started: one that an operator has stopped stays stopped.
start_if_configured() {
    local service=$1 config=/etc/$1/${CONFIG[$1]} recorder
    if [[ -e $PREFIX/$service.enabled ]]; then
        say "$service is $(systemctl is-active "$service")."
        return
    fi
    systemctl enable --quiet "$service"
    for recorder in "/etc/$service"/record-*.env; do
        systemctl enable --now --quiet "$RECORDER@$(basename "${recorder#*/record-}" .env).timer"
    done
    touch "$PREFIX/$service.enabled"
    sync
    if cmp -s "$config" "$BUNDLE/${CONFIG[$service]}"; then
        say "Next: ${SET_UP[$service]}, then run: sudo systemctl start $service"
    else
        start "$service" || fail "$service does not start; correct $config, and systemd will try again"
    fi
}

uninstall() {
    take_charge
    local service
    for service in "${SERVICES[@]}"; do
        if [[ -e $UNIT_DIR/$service.service ]]; then
            systemctl disable --now --quiet "$service"
            rm "$UNIT_DIR/$service.service"
        fi
    done
    if [[ -e $UNIT_DIR/$RECORDER@.timer ]]; then
        systemctl stop "$RECORDER@*.timer" "$RECORDER@*.service"
        systemctl disable --quiet $RECORDER@.timer
        rm "$UNIT_DIR/$RECORDER"@.*
    fi
    systemctl daemon-reload
    rm -rf $COMMAND $PREFIX
    say "Removed the programs and units."
}

purge() {
    uninstall
    local service
    for service in "${SERVICES[@]}"; do
        rm -rf "/etc/${service:?}" "/var/lib/$service"{,.before-upgrade} "/etc/systemd/system/$service.service.d"
    done
    rm -rf "/var/lib/${RECORDER:?}" "/etc/systemd/system/$RECORDER"@*
    say "Removed config, state and recordings."
}

main "$@"
