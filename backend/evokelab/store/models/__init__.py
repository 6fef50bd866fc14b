"""Every table. Importing this package completes `Base.metadata`."""

from evokelab.store.models import account, record, study
from evokelab.store.models.base import Base

__all__ = ["Base", "account", "record", "study"]
