import pytest
import QuantLib as ql
from hypothesis import settings

from tests.builders.inputs import AS_OF

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def quantlib_today():
    """QuantLib's global state, set for one test's own use of its pricers."""
    today = ql.Settings.instance().evaluationDate = ql.Date.from_date(AS_OF)
    yield today
    ql.IndexManager.instance().clearHistories()
    ql.Settings.instance().resetEvaluationDate()
