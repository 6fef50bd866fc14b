"""How the recommended SSVEP decoders learn in use."""
