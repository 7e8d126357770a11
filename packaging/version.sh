#!/bin/sh
# Usage: version.sh VERSION
# Turns what "git describe" prints into a version that dpkg and opkg sort rightly.
set -eu
case $1 in
v[0-9]*.* | [0-9]*.*)
	echo "${1#v}" | sed -E 's/-([0-9]+)-(g[0-9a-f]+)/+\1.\2/; s/-dirty$/+dirty/; s/-/~/; s/-/./g'
	;;
*) # there is no tag yet
	echo "0.0.0+$(git rev-list --count HEAD 2>/dev/null || echo 0).$1" | tr - +
	;;
esac
