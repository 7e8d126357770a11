# shellcheck shell=dash
# Stands in for the package hooks of OpenWrt's /lib/functions.sh.
default_postinst() { /etc/init.d/smsagent start; }
default_prerm() { : >/var/procd; }
