"""Integration, root finding, tables and Fourier inversion: functions of arrays."""
