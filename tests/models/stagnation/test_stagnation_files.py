import numpy as np
import pytest
from numpy.testing import assert_allclose

from sweep import InputError, InvalidPoint
from sweep.inputs import read_csv
from sweep_models.stagnation import inputs

AGES = np.arange(26, 82)


@pytest.fixture
def csv(tmp_path):
    def write(header, rows):
        path = tmp_path / "table.csv"
        path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
        return str(path)

    return write


@pytest.mark.parametrize("table", ["survival.csv", "mortality_knots.csv"])
def test_the_full_tables_give_the_authors_stored_solution(steady, shared, table):
    data = shared / "models/stagnation/data"
    files = {"life_table": str(data / table), "earnings": str(data / "hc.csv")}
    found = steady(base_year=1970, **files)
    stored = read_csv(data / "stored_ss1970_aggregates.csv")
    for name, value in zip(stored["name"], stored["value"], strict=True):
        if name not in ("p", "x"):
            assert found[name] == pytest.approx(value, rel=2e-5, abs=1e-6), name
    profiles = read_csv(data / "stored_ss1970_profiles.csv")
    assert_allclose(found["population"], profiles["n"], rtol=1e-7)
    assert_allclose(found["assets"], profiles["a"], atol=1e-4)
    assert steady(**files)["r"] == pytest.approx(steady()["r"], abs=1e-7)


def test_one_life_table_holds_in_every_year(steady, transition, csv):
    deaths = 1.3 * inputs.US_MORTALITY.at(1970)
    table = csv("age,qx", [(0, 0.02), *zip(AGES, deaths, strict=True), (110, 1)])
    same = steady(mortality_year=1970.0, mort_scale=1.3)
    assert steady(life_table=table)["r"] == pytest.approx(same["r"], abs=1e-12)
    same = transition(path_mortality=0.0, mort_scale=1.3)
    assert_allclose(transition(life_table=table)["r"], same["r"], atol=1e-10)


def test_a_life_table_by_year_in_any_order(transition, csv):
    years, deaths = inputs.US_MORTALITY
    rows = [
        (year, age, 1 - rate)
        for year, rates in zip(years, deaths, strict=True)
        for age, rate in zip(AGES, rates, strict=True)
    ]
    found = transition(life_table=csv("Year,Age,survival", rows[::-1]))
    assert_allclose(found["r"], transition()["r"], atol=1e-10)


def test_earnings_are_interpolated_and_an_edit_is_noticed(steady, csv):
    for last in (65, 70.0):  # Of two lengths, since a clock can miss a quick edit.
        income = steady(earnings=csv("age,hc", [(26, 1), (46, 2), (last, 2)]))["income"]
        assert income[10] / income[0] == pytest.approx(1.5)
        assert AGES[income > 0].max() == last


def test_a_drivers_file_replaces_only_its_columns(transition, csv):
    drivers = csv("year,b,Gamma", [(1960, 0.3, 1.2), (1980, 0.5, 1.2), (2000, 1.5, 0.8)])
    found = transition(drivers=drivers)
    assert_allclose(found["b_t"][[0, 20, 150]], [0.4, 1.0, 1.5])
    assert_allclose(found["gA_t"], transition()["gA_t"])
    entrants = found["population"][:, 0]
    assert entrants[30] / entrants[5] == pytest.approx(0.8)
    assert_allclose(entrants[31:] / entrants[30:-1], 0.8 ** (1 / 25))
    with pytest.raises(InvalidPoint, match="b comes from the drivers file"):
        transition(drivers=drivers, b=1.0)


@pytest.mark.parametrize(
    ("parameter", "header", "rows", "message"),
    [
        ("life_table", "age,qx", [(30, 0.01), (80, 0.1)], "must cover ages 26 to 80"),
        ("life_table", "age,qx", [(26, 1.5), (80, 50)], "must be fractions"),
        ("life_table", "age,qx", [(26, 0.99), (80, 0.9)], "mixed up"),
        ("life_table", "age,qx", [(26, 0.01), (26, 0.01), (80, 0.1)], "age 26 is given twice"),
        ("life_table", "age,deaths", [(26, 0.01)], "'survival' or 'death_rate'"),
        ("life_table", "year,age,qx", [(1990, 26, 0.01), (1990, 80, 0.1)], "begin by 1970"),
        ("earnings", "age,hc", [(30, 1), (65, 1)], "must begin by age 26"),
        ("earnings", "age,hc", [(26, -1), (65, 1)], "cannot be negative"),
        ("earnings", "age,hc", [(26, "low"), (65, "high")], "finite numbers"),
        ("drivers", "year,thetta", [(1970, 5)], "Did you mean 'theta'"),
        ("drivers", "year,AL", [(1970, 1)], "Give its growth rate"),
        ("drivers", "year,b", [(1990, 1)], "must begin by 1970"),
        ("drivers", "year,b", [(1970, 1), (2200, 2)], "b still changes after 2121"),
    ],
)
def test_bad_files(transition, csv, parameter, header, rows, message):
    model = transition.model
    with pytest.raises(InputError, match=message):
        model.check(model.point({parameter: csv(header, rows)}))


def test_a_life_table_as_a_statistical_office_publishes_it(csv, tmp_path):
    deaths = np.round(inputs.US_MORTALITY.at(1970), 6)
    rows = [*zip(AGES, deaths, strict=True), (110, 1)]
    clean = inputs.mortality(csv("age,qx", rows)).values
    lines = [f"{a}{'+' * int(a == 110)};{q:f};99.931;{'décès' * int(a % 2)}" for a, q in rows]
    path = tmp_path / "published.csv"
    text = "\n".join(["Age;qx;lx;région", *lines]).replace(";0.", ";0,").replace(";1.", ";1,")
    path.write_text(text, encoding="cp1252")
    assert (inputs.mortality(str(path)).values == clean).all()
    with pytest.raises(InputError, match=r":3: '65\+' groups ages"):
        inputs.mortality(csv("age,qx", [(26, 0.01), ("65+", 0.1)]))


@pytest.mark.parametrize(("scale", "radix"), [(1, 1), (0.25, 1), (1, 100_000)])
def test_cumulative_survival_is_not_taken_for_yearly(csv, scale, radix):
    yearly = 1 - scale * inputs.US_MORTALITY.at(1970)
    assert inputs.mortality(csv("age,survival", zip(AGES, yearly, strict=True)))
    alive = radix * np.cumprod([1, *yearly[:-1]])
    with pytest.raises(InputError, match="looks cumulative"):
        inputs.mortality(csv("age,survival", zip(AGES, alive, strict=True)))
