"""The models. Each stands behind the protocol in `protocol.py`."""

from regimevol.data.dataset import Dataset
from regimevol.data.regimes import learn_rule
from regimevol.models.parameters import ParameterError
from regimevol.models.protocol import Model
from regimevol.spec import Spec


def build_model(spec: Spec, data: Dataset | None) -> Model:
    """The data settles how many regimes and seasonal dummies there are."""
    if data is None and spec.mean.seasonal:
        raise spec.error("mean.seasonal", "seasonal dummies need dated `data`. Add it, or remove this key.")
    regime_count = len((data.rule if data else learn_rule(spec)).labels)
    dummies = data.dummies if data else ()
    try:
        if spec.hidden:
            from regimevol.models.hidden.model import HiddenModel

            return HiddenModel(spec, regime_count, dummies)
        if spec.multivariate:
            from regimevol.models.several.model import SeveralModel

            return SeveralModel(spec, regime_count, dummies)
        from regimevol.models.observed.model import ObservedModel

        return ObservedModel(spec, regime_count, dummies)
    except ParameterError as error:
        raise spec.error(error.key, error.cause) from None
