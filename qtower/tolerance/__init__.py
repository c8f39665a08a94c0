"""Fault-tolerant preparation of encoded magic states, by search.

draft       a circuit of CNOTs and rotations, and the linear condition under which it is right
outlines    the first drafts of each form
growth      CNOTs that grow a small code into a large one
rewiring    changes that take gates out of a draft and put others in
checks      the cheapest check or flag that catches some failing sets
tracing     kernels that say what each fault does
counting    kernels that list a draft's failing sets
estimate    a draft's score, from those sets
search      annealing over drafts
planning    the stages of one search, and the work that each gets
placed      a second search, which puts every CNOT on a device's couplers
states      the gate that the verified form applies to a code with no T layer
finishing   from a draft to a Circuit, with its ancillas reused
forms       the two forms, each certified with the true gates
"""
