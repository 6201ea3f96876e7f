"""A small plan whose figures can be worked by hand, for the commands that must know its members."""

from datetime import date

import polars as pl

TABLE = "age,q\n" + "".join(f"{age},{0 if age < 65 else 0.1 if age < 102 else 1}\n" for age in range(103))
"""Nobody dies before 65."""
BASIS = '[bases.main]\ntable = "table.csv"\ninterest = 0.05\n'
PENSION = 'benefit = "0.02 * credited_service * salary"\nfrequency = 1\n'
LEAVING = (
    '[plans.staff.exits]\nwithdrawal = 0.1\n[[plans.staff.benefits]]\nexit = "withdrawal"\nlump_sum = "salary / 2"\n'
)


def plan(method="projected_unit_credit", keys="", more=""):
    return (
        f'[plans.staff]\ncost_method = "{method}"\nlast_age = 65\nsalary_increase = 0.03\n{keys}\n'
        f'[[plans.staff.benefits]]\nexit = "retirement"\n{PENSION}{more}'
    )


def member(certificate, born=1967, **more):
    """By default, 60 at the start of 2027."""
    life = {"certificate": certificate, "sex": "M", "birth_date": date(born, 1, 1), "status": "active"}
    return life | {"salary": 50_000.0, "service": 20.0} | more


def pensioner(certificate, born=1957, benefit=1000.0, **more):
    life = {"certificate": certificate, "sex": "M", "birth_date": date(born, 1, 1), "status": "in_pay"}
    return life | {"benefit": benefit, "start_date": date(born + 65, 1, 1), "frequency": 1} | more


def job(desk, records, plans=None, keys="", bases=BASIS, **options):
    desk.write("table.csv", TABLE)
    frame = pl.DataFrame(records, infer_schema_length=None)
    return desk.job(frame, f"report = false\n{keys}", bases + (plan() if plans is None else plans), **options)
