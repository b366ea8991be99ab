"""A newsvendor whose expected cost has a closed form: buy at 2, sell at 5, with demand uniform from 20 to 80."""

CORE = """\
{sense}
 money: {objective}
st
 cash: buy <= 100
 stock: sell - buy <= 0
 demand: sell {relation} 50
{sections}
end
"""
TIME = "TIME news\nPERIODS\n buy cash NOW\n sell stock LATER\nENDATA\n"
UNIFORM = "INDEP UNIFORM\n RHS demand 20 LATER 80"
BEST_ORDER = 56


def expected_cost(order):
    """For an order within the range of demand."""
    return 2 * order - 5 * (order - (order - 20) ** 2 / 120)


def newsvendor(folder, stoch=UNIFORM, sense="min", relation="<=", sections="", **fields):
    """Write the SMPS files and return a job's `problem` section. With the relation `>=`, all demand must be met."""
    objective = "2 buy - 5 sell" if sense == "min" else "- 2 buy + 5 sell"
    (folder / "news.cor").write_text(
        CORE.format(sense=sense, objective=objective, relation=relation, sections=sections)
    )
    (folder / "news.tim").write_text(TIME)
    (folder / "news.sto").write_text(f"STOCH news\n{stoch}\nENDATA\n")
    return {"kind": "two-stage", "smps": [str(folder / f"news.{suffix}") for suffix in ("cor", "tim", "sto")], **fields}
