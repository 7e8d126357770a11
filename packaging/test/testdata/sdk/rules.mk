# Stands in for the part of OpenWrt's build system that a package's Makefile sees.
INCLUDE_DIR := $(TOPDIR)
INSTALL_DIR := install -d -m 755
INSTALL_BIN := install -m 755
INSTALL_DATA := install -m 644
INSTALL_CONF := install -m 600
