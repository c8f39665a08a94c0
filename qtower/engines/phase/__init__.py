"""The phase engine: true gates under any Pauli noise, for circuits of CNOTs and phases."""
