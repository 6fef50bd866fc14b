"""The evokelab command."""
