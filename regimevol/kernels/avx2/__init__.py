"""Holds the AVX2 builds of the kernels. Import them from `regimevol.kernels`, never from here."""
