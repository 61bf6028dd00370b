title: The Taylor principle and the policy frontier
model: nk.mod
grid:
  phi_pi: {from: 0.5, to: 3, points: 51}
  phi_y: {from: 0, to: 1, points: 41}
outputs: [pi_std, gap_std, r_std]
frontiers:
  policy: {minimize: [pi_std, r_std]}
