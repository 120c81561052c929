"""When kernels are compiled, and where they are kept.

Nothing here may change a kernel's code, because this package is left out of the fingerprints.
"""
