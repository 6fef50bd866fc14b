"""Decoders of code-modulated visual evoked potentials (c-VEP)."""
