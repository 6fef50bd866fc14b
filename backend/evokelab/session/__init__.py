"""The engine that runs one session, its wire messages and its clock model."""
