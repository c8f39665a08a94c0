"""OpenQASM 2 and 3, run from the tree of the `openqasm3` reference parser.

In order: `syntax` gives the statements of a text, `values` and `expressions` work out what is classical, `variables`
keeps it, `calls` finds the gate that a statement applies, and `statements` runs them all into a Program.
"""
