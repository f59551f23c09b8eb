"""A fit.json, read back."""

import os
from collections.abc import Collection
from dataclasses import dataclass
from typing import cast

import numpy as np

from regimevol.arrays import Floats
from regimevol.documents.fit import FitDocument
from regimevol.documents.learned import Learned, settled_part
from regimevol.errors import SpecError
from regimevol.fitting.extend_sample import require_same_model
from regimevol.fitting.stored_faults import faults_against, faults_of_kind
from regimevol.results.reading import damaged, read_document
from regimevol.spec import Overrides, Spec, load_spec
from regimevol.spec.paths import relocate_spec


@dataclass(frozen=True)
class StoredFit:
    path: str
    document: FitDocument
    spec: Spec
    estimates: dict[str, float]

    @classmethod
    def read(cls, path: str, overrides: Overrides | None = None, in_memory: Collection[str] = ()) -> "StoredFit":
        """`path` is the file, or the result folder that holds it."""
        path = os.path.join(path, "fit.json") if os.path.isdir(path) else path
        document = cast(FitDocument, read_document(path, "fit"))
        if fault := next(faults_of_kind(document), None):
            raise damaged(path, "fit", fault)
        estimates = {name: float(entry["estimate"]) for name, entry in document["parameters"].items()}
        raw = relocate_spec(document["spec"], os.path.dirname(path) or ".", ".")
        try:
            # Series that came from Python have no file; that is an error only if they are not passed again.
            spec = load_spec(raw, in_memory=raw["data"] if isinstance(raw.get("data"), dict) else ())
        except SpecError as error:
            raise damaged(path, "fit", f"its `spec` is not valid ({str(error).splitlines()[0]})") from None
        if fault := next(faults_against(spec, document), None):
            raise damaged(path, "fit", fault)
        asked = load_spec(spec, overrides, in_memory)
        start = document["derived"]["start"]
        require_same_model(spec, asked, (start, document["sample"].get("start", start)), path)
        return cls(path, document, asked, estimates)

    @property
    def learned(self) -> Learned:
        learned: Learned = {**settled_part(self.document["derived"])}
        return {**learned, "prefilter": self.document["prefilter"]} if "prefilter" in self.document else learned

    def covariance(self, names: tuple[str, ...]) -> Floats:
        """Over all the names, with NaN where there is no standard error."""
        stored, matrix = self.document["covariance"], np.full((len(names), len(names)), np.nan)
        positions = np.array([names.index(name) for name in stored["names"]], dtype=int)
        matrix[positions[:, None], positions] = np.array(stored["matrix"], dtype=float).reshape(2 * [len(positions)])
        return matrix
