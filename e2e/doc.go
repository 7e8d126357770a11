// Package e2e tests the built smsagent against Mosquitto, and the virtual modem
// against gammu. The tests need those programs, and the build tag e2e.
package e2e
