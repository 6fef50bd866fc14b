"""Decoders, stopping rules and the information transfer rate."""
