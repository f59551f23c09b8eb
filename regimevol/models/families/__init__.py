"""The variance families, by the `kind` that a spec gives."""

from regimevol.models.families.aparch import Aparch, Parch, Tarch, TaylorSchwert
from regimevol.models.families.base import Family
from regimevol.models.families.egarch import Egarch
from regimevol.models.families.gjr import Gjr
from regimevol.models.families.qgarch import Qgarch

FAMILIES: dict[str, type[Family]] = {
    "constant": Family,
    "garch": Family,
    "gjr": Gjr,
    "aparch": Aparch,
    "parch": Parch,
    "tarch": Tarch,
    "taylor_schwert": TaylorSchwert,
    "qgarch": Qgarch,
    "egarch": Egarch,
}
