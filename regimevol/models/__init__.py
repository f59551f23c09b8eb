"""The models. Each stands behind the protocol in `protocol.py`."""

from regimevol.data.dataset import Dataset
from regimevol.data.regimes import learn_rule
from regimevol.errors import SpecError
from regimevol.models.parameters import ParameterError
from regimevol.models.protocol import Model
from regimevol.spec import Spec


def build_model(spec: Spec, data: Dataset | None) -> Model:
    """The data settles how many regimes, seasonal dummies and factors there are."""
    if spec.is_combination:
        from regimevol.models.combined import CombinedModel

        return CombinedModel(spec, [_member(spec, position, data) for position in range(len(spec.members))])
    if data is None and spec.mean.seasonal:
        raise spec.error("mean.seasonal", "seasonal dummies need dated `data`. Add it, or remove this key.")
    regime_count = len((data.rule if data else learn_rule(spec)).labels)
    try:
        if spec.hidden:
            from regimevol.models.hidden.model import HiddenModel

            return HiddenModel(spec, regime_count, data)
        if spec.multivariate:
            from regimevol.models.several.model import SeveralModel

            return SeveralModel(spec, regime_count, data)
        from regimevol.models.observed.model import ObservedModel

        return ObservedModel(spec, regime_count, data)
    except ParameterError as error:
        raise spec.error(error.key, error.cause) from None


def _member(spec: Spec, position: int, data: Dataset | None) -> Model:
    try:
        return build_model(spec.members[position], data.members[position] if data else None)
    except SpecError as error:
        raise SpecError(f"{error} This is in member {position + 1} of the combination.") from None
