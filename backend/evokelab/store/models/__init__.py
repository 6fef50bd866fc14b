"""Every table. Importing this package completes `Base.metadata`."""

from evokelab.store.models import record, study
from evokelab.store.models.base import Base

__all__ = ["Base", "record", "study"]
