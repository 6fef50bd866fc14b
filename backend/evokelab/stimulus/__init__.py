"""The trial plan: elements, waveforms, and what a display can show."""
