"""The public path of `jaxplan.explanation.diagnosis`."""

from jaxplan.explanation.diagnosis import (
    AVOIDABLE,
    CHEAPER,
    GROUNDED,
    LIMITS,
    NEARLY_SURE,
    NO_ASSET,
    REASONS,
    Diagnosis,
    Miss,
    Visit,
    Worth,
    diagnose,
    visits,
    worth_by_depot,
    worth_of_more,
)

__all__ = [
    "AVOIDABLE",
    "CHEAPER",
    "GROUNDED",
    "LIMITS",
    "NEARLY_SURE",
    "NO_ASSET",
    "REASONS",
    "Diagnosis",
    "Miss",
    "Visit",
    "Worth",
    "diagnose",
    "visits",
    "worth_by_depot",
    "worth_of_more",
]
