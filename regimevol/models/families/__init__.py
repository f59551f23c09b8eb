"""The variance families, by the `kind` that a spec gives."""

from regimevol.models.families.base import Family
from regimevol.models.registry import Registry

FAMILIES = Registry(__name__, Family)
