"""`discount` on one curve and on a thousand, as whole processes with their pages."""

import math
import random
import subprocess

from workshop import SERIATIM


def curves_file(shop, count):
    """Synthetic curves of 150 yearly terms, as many as EIOPA's have."""
    rng, path = random.Random(1), shop.folder / f"curves-{count}.csv"
    shapes = [(rng.gauss(0.045, 0.008), rng.gauss(-0.01, 0.008)) for _ in range(count)]
    lines = [",".join(["term", *(f"path {number}" for number in range(count))])]
    for term in range(1, 151):
        lines.append(",".join([str(term), *(f"{far + gap * math.exp(-term / 10):.6f}" for far, gap in shapes)]))
    path.write_text("\n".join(lines))
    return path


def curves(shop, count):
    count, results = min(count, 1_000_000), shop.folder / "to-discount"
    run = shop.seriatim(shop.records(count, "benchmark"), "cashflows = true")
    subprocess.run(run(results), check=True, stdout=subprocess.DEVNULL)

    def discount(file):
        return lambda out: [*SERIATIM, "discount", results, "--curves", file, "--decimals", "--out", out]

    programs = {"one curve": discount(curves_file(shop, 1)), "1,000 curves": discount(curves_file(shop, 1000))}
    return f"discounting {count:,} mixed records", shop.race(programs, rounds=2 * shop.rounds + 1), "one curve"
