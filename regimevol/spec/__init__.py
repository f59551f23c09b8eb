"""The spec: its keys as pydantic models, and the YAML loader."""

from regimevol.spec.loader import Overrides, SpecSource, load_spec, to_mapping
from regimevol.spec.root import Spec

__all__ = ["Overrides", "Spec", "SpecSource", "load_spec", "to_mapping"]
