"""Published optima of public instances."""

import pytest

from tests.support.solving import solve_fields


@pytest.mark.parametrize(
    ("folder", "files", "optimum"),
    [
        ("felt", "lands.cor lands.tim lands-blocks.sto", 381.853333),
        ("felt", "airl.cor airl.tim airl-second.sto", 269665.4984),
        ("felt", "chem.cor chem.tim chem.sto", -13009.16667),
        ("felt", "4node.cor 4node.tim 4node-16.sto", 423.013),
        ("felt", "env.cor env.tim env-15.sto", 22265.3),
        ("posts", "fxm.cor fxm-2.tim fxm-2-6.sto", 18417.06557),
        ("posts", "stormg2.cor stormg2.tim stormg2-8.sto", 15535235.73),
        ("pysp", "farmer_LP", -108390),
        ("wright", "gbd.cor gbd.tim gbd.sto", 1655.63),
        ("siplib", "sslp_5_25-50.cor sslp_5_25-50.tim sslp_5_25-50.sto", -121.6),
    ],
)
def test_the_published_optimum_is_reached(shared, folder, files, optimum):
    result = solve_fields({"kind": "two-stage", "smps": files.split()}, shared / "data" / "smps" / folder)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-5))
