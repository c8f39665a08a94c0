"""Running on a device.

devices     what a device is: its couplers, its calibration, and that as noise on its own gates
readout     how a run ends, how well that end is protected, and its counts
routed      a circuit that is ready for a device
routing     the ways to get one, and the proof that it equals the original
forecast    what its run will give
"""
