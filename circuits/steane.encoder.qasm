OPENQASM 2.0;
// qtower: steane, encoder
// inputs on qubits: 0
include "qelib1.inc";
qreg q[7];
h q[2];
h q[4];
h q[5];
cx q[0],q[6];
cx q[5],q[3];
cx q[5],q[6];
cx q[4],q[1];
cx q[1],q[0];
cx q[2],q[3];
cx q[3],q[4];
cx q[2],q[1];
cx q[0],q[5];
