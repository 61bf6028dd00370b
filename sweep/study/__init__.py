"""Study files: read, checked against their model, and resolved into a `Study`."""

from sweep.study.data import as_data, from_data
from sweep.study.loading import load_study, parse_value, shipped_studies
from sweep.study.spec import Study

__all__ = ["Study", "as_data", "from_data", "load_study", "parse_value", "shipped_studies"]
