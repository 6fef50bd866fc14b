"""EEG in: files, replay and the simulated participant."""
