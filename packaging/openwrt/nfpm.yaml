# packaging.mk sets the variables. The Makefile beside this one installs the same files.
name: smsagent
version: ${PACKAGE_VERSION}
version_schema: none
arch: ${PACKAGE_ARCH}
section: utils
license: MIT
maintainer: smsagent maintainers <maintainers@example.invalid>
description: Bridge between SMS and MQTT through a GSM or LTE modem

contents:
  - {src: "${BINARY}", dst: /usr/bin/smsagent, expand: true, file_info: {mode: 0o755}}
  - {src: "${NOTICES}", dst: /usr/share/smsagent/licences.gz, expand: true, file_info: {mode: 0o644}}
  - {src: packaging/openwrt/files/smsagent.config, dst: /etc/config/smsagent, type: config, file_info: {mode: 0o600}}
  - {src: packaging/openwrt/files/smsagent.init, dst: /etc/init.d/smsagent, file_info: {mode: 0o755}}
  - {src: packaging/openwrt/files/smsagent.keep, dst: /lib/upgrade/keep.d/smsagent, file_info: {mode: 0o644}}
  - {src: packaging/openwrt/files/uci-to-toml, dst: /usr/libexec/smsagent/uci-to-toml, file_info: {mode: 0o755}}

scripts:
  postinstall: packaging/openwrt/postinst
  preremove: packaging/openwrt/prerm
