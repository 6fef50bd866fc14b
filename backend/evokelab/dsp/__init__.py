"""Filters, spectra and epochs. Arrays in, arrays out."""
