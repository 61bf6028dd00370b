title: Why the natural rate fell from 1970 to 2015
description: >
  The economy of 2015 with one input at a time put back to 1970. An input's contribution is the
  rate of 2015 less the rate of that case. The contributions do not add up to the whole.
model: stagnation
fixed: {base_year: 2015}
grid:
  reverted:
    cases:
      nothing: {}
      mortality: {mortality_year: 1970}
      fertility: {Gamma: 1.4}
      productivity: {gA: 0.020209202089143}
      public debt: {b: 0.422844989041041}
      markup: {theta: 7.92834360426871}
      capital price: {e: 1.3}
      debt limit: {D: 0.144020808265552}
      everything: {base_year: 1970}
outputs: [r, IY, LS, debt_Y]
labels:
  reverted: {long_name: Input put back to 1970}
claims:
  four_points:
    holds: abs(r.sel(reverted="everything") - r.sel(reverted="nothing") - 0.04) < 0.001
    text: The natural rate fell by about four points from 1970 to 2015.
  ageing_and_productivity_lead:
    holds: >
      r.sel(reverted=["mortality", "fertility", "productivity"]).min("reverted")
      > r.sel(reverted=["markup", "capital price", "debt limit"]).max("reverted")
    text: Mortality, fertility and productivity each lowered the rate more than any other input.
  public_debt_held_it_up:
    holds: r.sel(reverted="public debt") < r.sel(reverted="nothing") - 0.02
    text: Public debt raised the rate by over two points.
