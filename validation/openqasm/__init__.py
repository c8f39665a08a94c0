"""Random OpenQASM programs, each with its meaning, against qtower's reader: python -m validation.openqasm

`meaning`, `pieces` and `generator` use no code of qtower, Qiskit or any parser. `judge` compares the two sides.
"""
