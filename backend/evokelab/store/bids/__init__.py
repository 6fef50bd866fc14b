"""Stored sessions as a BIDS dataset, written a piece at a time."""

from evokelab.store.bids.output import bids_zip, write_bids

__all__ = ["bids_zip", "write_bids"]
