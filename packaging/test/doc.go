// Package test tries what "make dist" builds: the files themselves, the binaries
// under qemu-user, the OpenWrt package under BusyBox, and the .deb on an emulated
// machine. The tests need the build tag e2e, and packaging.mk has their targets.
package test
