"""The code of every warning. A strict job accepts warnings by these names, so none is ever removed."""

CODES = (
    # The job and its bases
    "no_improvement",
    "disabled_spouse",
    "assumed_spouse",
    "scenario_records",
    # Files
    "no_records",
    "totals_row",
    "unnamed_column",
    "ignored_term",
    # Records
    "age",
    "start_age",
    "default_start",
    "spouse_without_share",
    "joint_age",
    "small_share",
    "beneficiary_share",
    "beneficiary_guarantee",
    "ended",
    "no_benefit",
    "refund",
    "cola",
    "long_guarantee",
    "purchase_date",
    "rounded_away",
    "outlier",
    "repeat",
)
