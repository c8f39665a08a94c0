"""The search on a device's couplers. Each wire has a qubit, and wires take turns on it.

tables      editing a draft that is held as tables, and its schedule
mending     the CNOTs that make a changed draft right again
changes     the changes that the annealer tries
annealing   the annealer's loop, which looks at sets of one and two faults
walking     short walks on one device, and their work
search      the stages up to fault distance 3, which may lose the distance and win it back
guarded     the stages above that, which never give it up
"""
